"""The one place that calls Ipopt."""

import signal
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np

from stabopf.errors import InputError
from stabopf.grid.table import Floats, Ints
from stabopf.opf.assembly import Assembly
from stabopf.opf.nlp import Group, Nlp

Options = Mapping[str, str | int | float]
Status = Literal["solved", "infeasible", "stopped", "failed"]

_OPTIONS: Options = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "option_file_name": "",  # a stray ipopt.opt in the working folder must not change an answer
    "max_iter": 500,
    "mu_strategy": "adaptive",
    "constr_viol_tol": 1e-7,
    # An "acceptable" point may be less than optimal, but no less feasible than verification asks.
    "acceptable_constr_viol_tol": 1e-6,
    "check_derivatives_for_naninf": "yes",  # MUMPS can crash on a NaN
}
_WARM_OPTIONS: Options = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-6,
    "warm_start_bound_frac": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_slack_bound_frac": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
}
# Ipopt's ApplicationReturnStatus. Every code that is not here is a failure.
_STATUSES: dict[int, Status] = {0: "solved", 1: "solved", 2: "infeasible", 5: "stopped", 6: "solved"}
_INVALID_OPTION = -12
_ONE_AT_A_TIME = threading.RLock()  # MUMPS is not thread-safe


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Ipopt's last iterate. Only the status "solved" makes it an answer, and that a local one.

    A multiplier is the fall of the objective as the row's bounds rise by one: positive where the upper
    bound binds, and negative where the lower does. Those of the variables' bounds are both positive.
    """

    nlp: Nlp
    status: Status
    message: str
    x: Floats
    objective: float
    rows: Floats  # the value of each constraint
    multipliers: Floats
    lower_multipliers: Floats
    upper_multipliers: Floats
    iterations: int
    seconds: float
    callback_seconds: float  # the part of seconds spent outside Ipopt

    @property
    def solved(self) -> bool:
        return self.status == "solved"


def solve(
    nlp: Nlp, *, warm: Solution | None = None, options: Options | None = None, deadline: float | None = None
) -> Solution:
    """Solve a programme, starting from all that it has in common with an earlier one.

    Past the deadline, on the clock of time.monotonic, the status is "stopped".
    """
    import cyipopt

    began = time.perf_counter()
    nlp = nlp.copy()
    guard = _Guard(cyipopt.CyIpoptEvaluationError, deadline)
    bounds = {"lb": nlp.lower, "ub": nlp.upper, "cl": nlp.row_lower, "cu": nlp.row_upper}
    problem = cyipopt.Problem(len(nlp.start), len(nlp.row_lower), guard.callbacks(Assembly(nlp)), **bounds)
    for name, value in {**_OPTIONS, **(_WARM_OPTIONS if warm else {}), **(options or {})}.items():
        try:
            problem.add_option(name, value)
        except TypeError as error:
            raise InputError(f"Ipopt does not accept the option {name} = {value!r}") from error
    start = _warm_start(nlp, warm) if warm else (nlp.start,)
    guard.seconds = time.perf_counter() - began
    with _ONE_AT_A_TIME, _interrupts_deferred(guard):
        x, info = problem.solve(*start)
    if guard.error is not None:
        raise guard.error
    if info["status"] == _INVALID_OPTION:
        raise InputError(f"Ipopt cannot use the options {options}; is the linear solver's library installed?")
    return Solution(
        nlp=nlp,
        status=_STATUSES.get(info["status"], "failed"),
        message=info["status_msg"].decode(),
        x=x,
        objective=nlp.objective(np.clip(x, nlp.lower, nlp.upper)),  # Ipopt widens bounds by 1e-8
        rows=info["g"],
        multipliers=info["mult_g"],
        lower_multipliers=info["mult_x_L"],
        upper_multipliers=info["mult_x_U"],
        iterations=guard.iterations,
        seconds=time.perf_counter() - began,
        callback_seconds=guard.seconds,
    )


class _Guard:
    """Stops Ipopt after an error in a callback, where cyipopt would let it go on with unset values."""

    def __init__(self, refusal: type[Exception], deadline: float | None) -> None:
        self._refusal = refusal
        self._deadline = np.inf if deadline is None else deadline
        self.error: BaseException | None = None
        self.interrupted = False
        self.iterations = 0
        self.seconds = 0.0

    def callbacks(self, assembly: Assembly) -> SimpleNamespace:
        names = ("objective", "gradient", "constraints", "jacobian", "hessian")
        return SimpleNamespace(
            **{name: self._guarded(getattr(assembly, name)) for name in names},
            jacobianstructure=assembly.jacobianstructure,
            hessianstructure=assembly.hessianstructure,
            intermediate=self._may_go_on,
        )

    def _guarded(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            if self.error is None:
                began = time.perf_counter()
                try:
                    return callback(*arguments)
                except BaseException as error:
                    self.error = error
                finally:
                    self.seconds += time.perf_counter() - began
            raise self._refusal

        return call

    def _may_go_on(self, _phase: int, iteration: int, *_: float) -> bool:
        self.iterations = iteration
        return self.error is None and not self.interrupted and time.monotonic() < self._deadline


@contextmanager
def _interrupts_deferred(guard: _Guard) -> Iterator[None]:
    """Let Ctrl-C end the iteration first: raised on the way into a callback, it would escape the guard."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(guard, "interrupted", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if guard.interrupted:
        handler(signal.SIGINT, None)


def _warm_start(nlp: Nlp, warm: Solution) -> tuple[Floats, Floats, Floats, Floats]:
    x, multipliers = nlp.start.copy(), np.zeros(len(nlp.row_lower))
    lower, upper = np.zeros((2, len(x)))
    for new, old in _matches(nlp.variable_groups, warm.nlp.variable_groups):
        x[new], lower[new], upper[new] = warm.x[old], warm.lower_multipliers[old], warm.upper_multipliers[old]
    for new, old in _matches(nlp.constraint_groups, warm.nlp.constraint_groups):
        multipliers[new] = warm.multipliers[old]
    return x, multipliers, lower, upper


def _matches(new: dict[Hashable, Group], old: dict[Hashable, Group]) -> Iterator[tuple[Ints, Ints]]:
    for key in new.keys() & old.keys():
        here, there = new[key], old[key]
        if here is there:
            yield here.indices, there.indices
        else:
            _, mine, theirs = np.intersect1d(here.ids, there.ids, return_indices=True)
            yield here.indices[mine], there.indices[theirs]
