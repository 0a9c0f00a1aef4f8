"""Stops long work from within. Loops over contingencies and the core's own loops all call `check`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stabopf.support.deadline import Deadline

_conditions: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("conditions", default=())


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes through code that turns errors into failed results."""


def is_due() -> bool:
    return any(condition() for condition in _conditions.get())


def check() -> None:
    if is_due():
        raise OutOfTime


@contextmanager
def stopping_at(deadline: Deadline) -> Iterator[None]:
    """Work inside raises OutOfTime soon after the deadline, or after that of any block around this one."""
    token = _conditions.set((*_conditions.get(), lambda: deadline.passed))
    try:
        yield
    finally:
        _conditions.reset(token)


def stop_thread_when(condition: Callable[[], bool]) -> None:
    """Signals reach the main thread alone, and Python waits for the others before it exits."""
    _conditions.set((condition,))
