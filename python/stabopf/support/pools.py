"""The places where work can run: threads, processes and a Dask cluster."""

import copy
import importlib
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from stabopf.support.errors import InputError
from stabopf.support.stopping import stop_thread_when

_IDLE_SECONDS = 30
_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Parcel:
    """A task that is pickled once, and unpickled once by each worker thread, which keeps what it caches."""

    _opened = threading.local()

    def __init__(self, task: Callable[[Any], Any]) -> None:
        import cloudpickle

        self._key = uuid.uuid4()
        try:
            self._pickled = cloudpickle.dumps(task)
        except Exception as error:
            raise InputError(f"the study cannot be sent to other processes ({error}): use one job") from error

    def __call__(self, item: Any) -> Any:
        import cloudpickle

        opened = Parcel._opened
        if getattr(opened, "key", None) != self._key:
            opened.task, opened.key = cloudpickle.loads(self._pickled), self._key
        return opened.task(item)


@contextmanager
def thread_pool(jobs: int) -> Iterator[Callable[[], Executor]]:
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(jobs, initializer=partial(stop_thread_when, abandoned.is_set))
    try:
        yield lambda: pool
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def process_pool(jobs: int) -> Iterator[Callable[[], Executor]]:
    """Unlike the standard pool, loky needs no guard in the user's script, and mends itself after a crash."""
    from loky import get_reusable_executor

    pool = partial(
        get_reusable_executor, jobs, timeout=_IDLE_SECONDS, env=_ONE_THREAD, initializer=_leave_interrupts
    )
    try:
        yield pool
    except BaseException:
        pool().shutdown(kill_workers=True)
        raise


def _leave_interrupts() -> None:
    """Ctrl-C reaches the whole process group; the parent alone acts on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def connected(scheduler: str | Executor, parcel: Parcel) -> Iterator[tuple[Executor, Any]]:
    """The executor, and what stands for the parcel among the arguments of its calls."""
    if not isinstance(scheduler, str):
        yield scheduler, parcel
        return
    try:
        distributed = importlib.import_module("distributed")
    except ImportError as error:
        raise InputError("a scheduler needs Dask: pip install 'stabopf[dask]'") from error
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        # As a task's result the parcel travels once to each worker and, unlike scattered data, is made again
        # if its holder dies. Pure calls are keyed by their arguments: a second run would share an error.
        yield client.get_executor(pure=False), client.submit(copy.copy, parcel, pure=False)
