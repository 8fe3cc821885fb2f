"""Spreads work over threads. The pieces never depend on the thread count, so neither does any result."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import Context, ContextVar, copy_context
from functools import cache
from typing import TypeVar

from hdrcodec.core.errors import HdrCodecError

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_STRIP_PIXELS = 1 << 18
_LEAST_ROWS = 48  # filters redo some rows at each end of a strip
_lone_strip_pixels: ContextVar[int] = ContextVar("lone_strip_pixels", default=0)
_is_sharing_cores: ContextVar[bool] = ContextVar("is_sharing_cores", default=False)  # so it starts no more threads
_JOBS_AHEAD = 2
_FEW_CORES = 2  # two jobs keep this many busy without splitting their own work
_MOST_THREADS = 16  # memory bandwidth is the limit long before this


def thread_count() -> int:
    chosen = os.environ.get("HDRCODEC_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@contextmanager
def one_strip_at_a_time(pixels: int) -> Iterator[None]:
    """For a caller short of memory: one thread, and strips of about this size."""
    token = _lone_strip_pixels.set(pixels)
    try:
        yield
    finally:
        _lone_strip_pixels.reset(token)


def _working_threads() -> int:
    """How many the caller's work may be spread over."""
    return 1 if _lone_strip_pixels.get() or _is_sharing_cores.get() else thread_count()


def in_parallel(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    threads = min(_working_threads(), len(pieces))
    if threads <= 1:
        return [work(piece) for piece in pieces]
    waiting, results, errors = deque(enumerate(pieces)), dict[int, Result](), dict[int, Exception]()

    def take_pieces() -> None:
        _is_sharing_cores.set(True)
        with suppress(IndexError):  # none is left
            while not errors:
                index, piece = waiting.popleft()
                try:
                    results[index] = work(piece)
                except Exception as error:
                    errors[index] = error

    # New threads for each call leave nothing behind to break a forked child. The caller has a core, so it works too.
    others = [threading.Thread(target=take_pieces, name="hdrcodec-strip") for _ in range(threads - 1)]
    for thread in others:
        thread.start()
    try:
        Context().run(take_pieces)
    finally:
        waiting.clear()
        for thread in others:
            thread.join()
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(pieces))]


def over_strips(work: Callable[[int, int], Result], height: int, width: int, multiple: int = 8) -> list[Result]:
    """Calls `work(top, bottom)` on strips small enough to stay in cache. Each starts at a `multiple` of rows."""
    pixels = _lone_strip_pixels.get() or max(_STRIP_PIXELS, _LEAST_ROWS * width)
    rows = max(pixels // width // multiple, 1) * multiple
    # A few strips are made equal and even in number, or one core would wait for another.
    if rows < 2 * height < 8 * rows:
        rows = -(-height // (2 * multiple * -(-height // (2 * rows)))) * multiple
    return in_parallel(lambda top: work(top, min(top + rows, height)), range(0, height, rows))


@contextmanager
def meanwhile(job: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Starts a job beside the caller's work, and gives a function that waits for its result."""
    if _working_threads() == 1:
        yield cache(job)
        return
    from concurrent.futures import ThreadPoolExecutor

    context = copy_context()
    context.run(_is_sharing_cores.set, thread_count() <= _FEW_CORES)
    with ThreadPoolExecutor(1, "hdrcodec-job") as pool:
        yield pool.submit(context.run, job).result


def working_ahead(jobs: Iterator[Callable[[], Result]]) -> Iterator[Result]:
    """Each job's result in turn, while the next ones are under way. An error from `jobs` waits for its turn too."""
    from concurrent.futures import Future, ThreadPoolExecutor

    pending: deque[Future[Result]] = deque()
    failure = None
    # With few cores, a job to each is quickest. With more, the jobs split their own work as well.
    with ThreadPoolExecutor(
        _JOBS_AHEAD, "hdrcodec-job", _is_sharing_cores.set, (thread_count() <= _FEW_CORES,)
    ) as pool:
        while True:
            try:
                job = next(jobs, None)
            except HdrCodecError as error:
                job, failure = None, error
            if job is None:
                break
            pending.append(pool.submit(job))
            if len(pending) > (_JOBS_AHEAD if thread_count() > 1 else 0):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    if failure:
        raise failure
