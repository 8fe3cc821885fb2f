"""Spreads work over threads. The pieces never depend on the thread count, so neither does any result."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_STRIP_PIXELS = 1 << 18
_MOST_THREADS = 16  # memory bandwidth is the limit long before this


def thread_count() -> int:
    chosen = os.environ.get("HDRCODEC_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def in_parallel(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    threads = min(thread_count(), len(pieces))
    if threads <= 1:
        return [work(piece) for piece in pieces]
    # A pool for each call leaves nothing behind to break a forked child.
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, pieces))


def over_strips(work: Callable[[int, int], Result], height: int, width: int) -> list[Result]:
    """Calls `work(top, bottom)` on strips small enough to stay in cache. Each starts at a multiple of 8."""
    rows = max(_STRIP_PIXELS // width // 8, 1) * 8
    return in_parallel(lambda top: work(top, min(top + rows, height)), range(0, height, rows))
