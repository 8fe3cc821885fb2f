"""Finds the quality at which a file fits."""

from collections.abc import Callable
from contextlib import suppress

from hdrcodec.dct.stream import TooLargeError
from hdrcodec.errors import HdrCodecError, collecting_warnings, repeat_warnings


def best_that_fits(
    encode_at: Callable[[int], bytes], max_size: int, most_quality: int, *, try_best_first: bool = False
) -> bytes:
    """By bisection. Only the warnings of the chosen file are given."""
    fitting, too_large, best, size = 0, most_quality + 1, None, ""
    while too_large - fitting > 1:
        quality = most_quality if try_best_first and too_large > most_quality else (fitting + too_large) // 2
        data = None
        with collecting_warnings() as warnings, suppress(TooLargeError):
            data = encode_at(quality)
        if data is not None and len(data) <= max_size:
            fitting, best = quality, (data, warnings)
        else:
            too_large, size = quality, "more" if data is None else f"{len(data):,}"
    if best is None:
        raise HdrCodecError(f"it does not fit in {max_size:,} bytes: even quality 1 takes {size}")
    repeat_warnings(best[1])
    return best[0]
