"""The one place that calls Ipopt."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

import numpy as np

from stabopf._core import ldl
from stabopf.grid.table import Floats, Ints
from stabopf.optimisation import ipopt_options
from stabopf.optimisation.assembly import Assembly, ConstraintRows
from stabopf.optimisation.ipopt_options import Options as Options
from stabopf.optimisation.lazy import HeldRows
from stabopf.optimisation.nlp import Group, Nlp
from stabopf.support import stopping
from stabopf.support.deadline import NEVER, Deadline
from stabopf.support.errors import InputError

Status = Literal["solved", "infeasible", "stopped", "failed"]

# Ipopt's ApplicationReturnStatus. Every code that is not here is a failure.
_STATUSES: dict[int, Status] = {
    **dict.fromkeys((0, 1, 6), "solved"),
    2: "infeasible",
    **dict.fromkeys((5, -4, -5), "stopped"),  # by us, and by Ipopt's limits on CPU and wall time
}
_MESSAGES = {-5: "Maximum wall-clock time exceeded."}  # cyipopt has none for it
_INVALID_OPTION, _TINY_STEPS = -12, 3
# What a linear solver can be to blame for: steps that vanish, diverge or cannot be found, a restoration that
# fails, a library that would not load, and an exception.
_WORTH_MUMPS = (_TINY_STEPS, 4, -3, -2, _INVALID_OPTION, -100, -101)

# A warm start is moved inside its bounds by as much as it is infeasible. Left on them, it would crawl.
_LEAST_PUSH, _MOST_PUSH = 1e-6, 1e-2
# An iterate is asked about the rows left out once it is this near to the power balance.
_FIRST_LOOK, _ROUGHLY_FEASIBLE = 3, 1.0
_MOST_RESTARTS = 8
# With this much added to the Hessian no step moves, and each takes many factorisations that are nearly dense.
_FREEZING, _MOST_FROZEN = 1e12, 8
_ONE_AT_A_TIME = threading.RLock()  # MUMPS is not thread-safe


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Ipopt's last iterate. Only the status "solved" makes it an answer, and that a local one.

    A multiplier is the fall of the objective as the row's bounds rise by one: positive where the upper
    bound binds, and negative where the lower does. Those of the variables' bounds are both positive, and
    mean nothing for a constant.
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
    own_solver: bool = False  # whether the core's LDLᵀ gave the last steps, and not MUMPS or one of HSL's

    @property
    def solved(self) -> bool:
        return self.status == "solved"


class _Iterate(NamedTuple):
    x: Floats
    multipliers: Floats
    lower_multipliers: Floats
    upper_multipliers: Floats


def solve(
    nlp: Nlp,
    *,
    warm: Solution | None = None,
    options: Options | None = None,
    deadline: Deadline = NEVER,
    careful: bool = False,
) -> Solution:
    """Solve a programme, starting from all that it has in common with an earlier one.

    Past the deadline the status is "stopped"; past only that of a `stopping_at` around it, it raises. A
    careful solve takes no shortcut: it holds every row throughout, refines its steps and lowers the barrier
    steadily.
    """
    began = time.perf_counter()
    nlp = nlp.copy()
    run = _Run(nlp, careful, ipopt_options.checked(options or {}), deadline)
    iterate, push, rows = _start(nlp, warm), None, ConstraintRows(nlp)
    if warm:
        values = rows(iterate.x)
        run.lazy.hold_near(values)
        push = float(np.clip(_violation(nlp, iterate.x, values), _LEAST_PUSH, _MOST_PUSH))
    run.outside_seconds = time.perf_counter() - began
    for restart in range(_MOST_RESTARTS + 1):
        if careful or restart == _MOST_RESTARTS:
            run.lazy.hold_all()
        status, message, iterate = run.call_ipopt(iterate, push)
        values = rows(iterate.x)
        if not (run.wants_rows or (status == "solved" and run.lazy.broken(values))):
            break
        run.lazy.hold_near(values)
        push = _MOST_PUSH
    return Solution(
        nlp=nlp,
        status=status,
        message=message,
        **iterate._asdict(),
        objective=nlp.objective(np.clip(iterate.x, nlp.lower, nlp.upper)),  # Ipopt widens bounds by 1e-8
        rows=values,
        iterations=run.iterations,
        seconds=time.perf_counter() - began,
        callback_seconds=run.outside_seconds,
        own_solver=run.own_solver,
    )


def solution_at_start(nlp: Nlp) -> Solution | None:
    """The starting point, if it is feasible, for a programme in which no point can cost less."""
    assembly, x = Assembly(nlp), nlp.start
    rows = assembly.constraints(x)
    if not _violation(nlp, x, rows) <= ipopt_options.FEASIBILITY:
        return None
    slopes = assembly.gradient(x)
    return Solution(
        nlp=nlp.copy(),
        status="solved",
        message="the starting point is optimal",
        x=x,
        objective=nlp.objective(x),
        rows=rows,
        multipliers=np.zeros(len(rows)),
        lower_multipliers=np.maximum(slopes, 0.0),
        upper_multipliers=np.maximum(-slopes, 0.0),
        iterations=0,
        seconds=0.0,
        callback_seconds=0.0,
    )


def _violation(nlp: Nlp, x: Floats, rows: Floats) -> float:
    excesses = [nlp.lower - x, x - nlp.upper, nlp.row_lower - rows, rows - nlp.row_upper]
    return float(np.nan_to_num(np.concatenate(excesses).max(initial=0.0), nan=np.inf))


class _Run:
    """The calls of Ipopt for one programme, and what stops them."""

    def __init__(self, nlp: Nlp, careful: bool, options: Options, deadline: Deadline) -> None:
        self._nlp, self._options, self._deadline = nlp, options, deadline
        self._defaults = ipopt_options.CAREFUL if careful else ipopt_options.QUICK
        self.own_solver = ipopt_options.allow_own_solver(options)
        self._error: BaseException | None = None
        self._interrupted = False
        self.lazy = HeldRows(nlp)
        self.wants_rows = False
        self._frozen = 0  # iterations of this attempt
        self.iterations = 0
        self.outside_seconds = 0.0

    def call_ipopt(self, start: _Iterate, push: float | None) -> tuple[Status, str, _Iterate]:
        began = time.perf_counter()
        self._assembly = Assembly(self._nlp, self.lazy.held)
        self.outside_seconds += time.perf_counter() - began
        x, info = self._attempt(start, push)
        if self.own_solver and info["status"] in _WORTH_MUMPS:
            self.own_solver = False
            x, info = self._attempt(start, push)
        if info["status"] == _INVALID_OPTION:
            raise InputError(f"Ipopt cannot use the options {self._options}; is that solver installed?")
        end = _Iterate(x, self._assembly.spread(info["mult_g"]), info["mult_x_L"], info["mult_x_U"])
        message = _MESSAGES.get(info["status"]) or info["status_msg"].decode()
        return _STATUSES.get(info["status"], "failed"), message, end

    def _attempt(self, start: _Iterate, push: float | None) -> tuple[Floats, dict[str, Any]]:
        solver = ipopt_options.OWN_SOLVER if self.own_solver else ipopt_options.MUMPS
        problem = self._problem(
            {**self._defaults, **solver, **ipopt_options.warm_start(push), **self._options}
        )
        with _own_solver_session() if self.own_solver else _ONE_AT_A_TIME, self._interrupts_deferred():
            found = problem.solve(*start._replace(multipliers=start.multipliers[self._assembly.held]))
        if self._error is not None:
            raise self._error
        if self._frozen > _MOST_FROZEN:
            found[1].update(status=_TINY_STEPS, status_msg=b"Its steps vanish at a degenerate point.")
        return found

    def _problem(self, options: Options) -> Any:
        import cyipopt

        cyipopt.set_logging_level(logging.WARNING)  # at INFO it logs every callback
        nlp, assembly, refusal = self._nlp, self._assembly, cyipopt.CyIpoptEvaluationError
        names = ("objective", "gradient", "constraints", "jacobian", "hessian")
        callbacks = SimpleNamespace(
            **{name: self._guarded(getattr(assembly, name), refusal) for name in names},
            jacobianstructure=assembly.jacobianstructure,
            hessianstructure=assembly.hessianstructure,
            intermediate=self._may_go_on,
        )
        lower, upper = nlp.row_lower[assembly.held], nlp.row_upper[assembly.held]
        problem = cyipopt.Problem(len(nlp.start), len(lower), callbacks, nlp.lower, nlp.upper, lower, upper)
        for name, value in options.items():
            problem.add_option(name, value)
        self.wants_rows, self._frozen = False, 0
        return problem

    def _guarded(self, callback: Callable[..., Any], refusal: type[Exception]) -> Callable[..., Any]:
        """Refuse to evaluate after an error, where cyipopt would let Ipopt go on with unset values."""

        def call(*arguments: Any) -> Any:
            if self._error is None:
                began = time.perf_counter()
                try:
                    return callback(*arguments)
                except BaseException as error:
                    self._error = error
                finally:
                    self.outside_seconds += time.perf_counter() - began
            raise refusal

        return call

    def _may_go_on(
        self, restoring: int, iteration: int, _: float, infeasibility: float, *more: float
    ) -> bool:
        self.iterations += iteration > 0
        self._frozen += more[3] > _FREEZING
        if self._frozen > _MOST_FROZEN:
            return False
        if self._error is not None or self._interrupted or self._deadline.passed:
            return False
        if stopping.is_due():
            self._error = stopping.OutOfTime()
            return False
        if iteration >= _FIRST_LOOK and infeasibility < _ROUGHLY_FEASIBLE and not restoring:
            self.wants_rows = self.lazy.broken(self._assembly.values)
        return not self.wants_rows

    @contextmanager
    def _interrupts_deferred(self) -> Iterator[None]:
        """Hold Ctrl-C until the iteration ends: raised on the way into a callback, it escapes the guard."""
        handler = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(handler):
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "_interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
        if self._interrupted:
            handler(signal.SIGINT, None)


@contextmanager
def _own_solver_session() -> Iterator[None]:
    ldl.open_session()
    try:
        yield
    finally:
        ldl.close_session()


def _start(nlp: Nlp, warm: Solution | None) -> _Iterate:
    x, multipliers = nlp.start.copy(), np.zeros(len(nlp.row_lower))
    lower, upper = np.zeros((2, len(x)))
    if warm:
        for new, old in _matches(nlp.variable_groups, warm.nlp.variable_groups):
            x[new] = warm.x[old]
            lower[new], upper[new] = warm.lower_multipliers[old], warm.upper_multipliers[old]
        for new, old in _matches(nlp.constraint_groups, warm.nlp.constraint_groups):
            multipliers[new] = warm.multipliers[old]
    return _Iterate(x, multipliers, lower, upper)


def _matches(new: dict[Hashable, Group], old: dict[Hashable, Group]) -> Iterator[tuple[Ints, Ints]]:
    for key in new.keys() & old.keys():
        here, there = new[key], old[key]
        if here is there:
            yield here.indices, there.indices
        else:
            _, mine, theirs = np.intersect1d(here.ids, there.ids, return_indices=True)
            yield here.indices[mine], there.indices[theirs]
