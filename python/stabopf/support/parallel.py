"""Runs one task on many contingencies: here, on threads, in processes, or on any executor such as Dask's.

A task must be a pure function of its item. Then the answers do not depend on where it runs.
"""

import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import Any, TypeVar

from stabopf.support import stopping
from stabopf.support.errors import InputError, StabopfError
from stabopf.support.pools import Parcel, connected, process_pool, thread_pool

Item = TypeVar("Item")
Result = TypeVar("Result")

# Starting workers costs more than a short job does, so the first items run here and show how long it is.
_WORTH_PROCESSES = 2.0  # seconds of work left
_WORTH_THREADS = 0.01
_SAMPLE = 3
_CHUNK_SECONDS = 0.25  # each chunk takes a copy of the task to its process
_REMOTE_CHUNKS = 256
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | Executor | None = None  # a Dask scheduler's address, or an executor; it overrides jobs

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {self.jobs}")


@dataclass(frozen=True)
class Failure:
    """What stands in place of the result of an item that raised an error or killed its worker."""

    reason: str

    @staticmethod
    def of(error: BaseException) -> "Failure":
        message = str(error).strip().partition("\n")[0]
        return Failure(message if isinstance(error, StabopfError) else f"{type(error).__name__}: {message}")


def map_each(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    workers: Workers,
    *,
    threads: bool = False,
    long_items: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> list[Result | Failure]:
    """The results in the order of the items. `progress` is told how many are done, and of how many."""
    results: dict[int, Result | Failure] = {}
    with closing(run_each(task, items, workers, threads=threads, long_items=long_items)) as finished:
        for index, result in finished:
            results[index] = result
            if progress:
                progress(len(results), len(items))
    return [results[index] for index in range(len(items))]


def run_each(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    workers: Workers,
    *,
    threads: bool = False,
    long_items: bool = False,
) -> Generator[tuple[int, Result | Failure], None, None]:
    """Each item's index and result, as they finish. Closing the generator cancels the rest.

    Use `threads` for a task that spends its time in the core or in LAPACK. Ipopt needs processes.
    With `long_items`, the workers start at once.
    """
    waiting = deque(enumerate(items))
    # LAPACK rounds differently on several threads, and would compete with the workers for the cores.
    with _native_pools(len(sys.modules)).limit(limits=1) if len(items) > 1 else nullcontext():
        if workers.scheduler is not None and waiting:
            with connected(workers.scheduler, Parcel(task)) as (executor, parcel):
                chunks = _chunks(waiting, len(waiting) // _REMOTE_CHUNKS + 1)
                yield from _spread(lambda: executor, parcel, chunks, _REMOTE_CHUNKS)
            return
        seconds = inf
        if not (long_items and min(workers.jobs, len(waiting)) > 1):
            worth_workers = _WORTH_THREADS if threads else _WORTH_PROCESSES
            seconds = yield from _run_here(task, waiting, workers.jobs, worth_workers)
        if not waiting:
            return
        size = min(int(_CHUNK_SECONDS / seconds), len(waiting) // (8 * workers.jobs)) + 1
        with (thread_pool if threads else process_pool)(workers.jobs) as pool:
            yield from _spread(
                pool, task if threads else Parcel(task), _chunks(waiting, size), 2 * workers.jobs
            )


@lru_cache(maxsize=1)
def _native_pools(modules: int) -> Any:
    """To find the libraries takes milliseconds, and only an import brings another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def attempt(task: Callable[[Item], Result], item: Item) -> Result | Failure:
    stopping.check()
    try:
        return task(item)
    except Exception as error:
        return Failure.of(error)


def _run_here(
    task: Callable[[Item], Result], waiting: deque[tuple[int, Item]], jobs: int, worth_workers: float
) -> Generator[tuple[int, Result | Failure], None, float]:
    """Takes items until workers would pay. Returns the seconds of the quickest: the first fills caches."""
    total, done, quickest = 0.0, 0, inf
    while waiting:
        has_sample = total > worth_workers or (done >= _SAMPLE and total > worth_workers / 8)
        if jobs > 1 and len(waiting) > 1 and has_sample and len(waiting) * total > worth_workers * done:
            break
        index, item = waiting.popleft()
        began = time.perf_counter()
        result = attempt(task, item)
        seconds = time.perf_counter() - began
        total, done, quickest = total + seconds, done + 1, min(quickest, max(seconds, 1e-6))
        yield index, result
    return quickest


_Chunk = list[tuple[int, Any]]


def _chunks(waiting: deque[tuple[int, Item]], size: int) -> deque[_Chunk]:
    items = list(waiting)
    return deque(items[first : first + size] for first in range(0, len(items), size))


def _run_chunk(task: Callable[[Any], Any], chunk: _Chunk) -> _Chunk:
    return [(index, attempt(task, item)) for index, item in chunk]


def _spread(
    pool: Callable[[], Executor], task: Callable[[Any], Any], chunks: deque[_Chunk], at_once: int
) -> Iterator[tuple[int, Any]]:
    """A worker that dies takes innocent chunks with it, so their items get a second run, each on its own."""
    lost: deque[_Chunk] = deque()
    for chunk, results in _submit(pool, task, chunks, at_once):
        if isinstance(results, Failure):
            lost.extend([entry] for entry in chunk)
        else:
            yield from results
    for chunk, results in _submit(pool, task, lost, 1):
        yield from [(chunk[0][0], results)] if isinstance(results, Failure) else results


def _submit(
    pool: Callable[[], Executor], task: Callable[[Any], Any], chunks: deque[_Chunk], at_once: int
) -> Iterator[tuple[_Chunk, _Chunk | Failure]]:
    running: dict[Future[_Chunk], _Chunk] = {}
    try:
        while chunks or running:
            while chunks and len(running) < at_once:
                chunk = chunks.popleft()
                future = attempt(lambda part: pool().submit(_run_chunk, task, part), chunk)
                if isinstance(future, Failure):
                    yield chunk, future
                else:
                    running[future] = chunk
            stopping.check()
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), attempt(Future.result, future)
    finally:
        for future in running:
            future.cancel()
