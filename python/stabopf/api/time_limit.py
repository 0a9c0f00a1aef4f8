"""A time limit for the commands that have no best point to keep, and so can be stopped anywhere."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from stabopf.support.errors import InputError, SolverError
from stabopf.support.stopping import OutOfTime


@contextmanager
def stopping_after(seconds: float | None) -> Iterator[None]:
    """Raises SolverError when the time is up. The core's loops poll for signals, so they stop too."""
    if seconds is None:
        yield
        return
    if not hasattr(signal, "SIGALRM") or threading.current_thread() is not threading.main_thread():
        raise InputError("this command's time limit needs the main thread, on Linux or macOS")

    def expire(number: int, frame: object) -> None:
        raise OutOfTime

    handler = signal.signal(signal.SIGALRM, expire)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except OutOfTime:
        raise SolverError(f"the time limit of {seconds:g} s passed") from None
    finally:
        signal.signal(signal.SIGALRM, handler)
