"""Finds the quality at which a file fits."""

from collections.abc import Callable

from hdrcodec.core.errors import HdrCodecError, collecting_warnings, repeat_warnings


def best_that_fits(encode_at: Callable[[int], bytes], max_size: int, most_quality: int) -> bytes:
    """By bisection. Only the warnings of the chosen file are given."""
    fitting, too_large, best, size = 0, most_quality + 1, None, 0
    while too_large - fitting > 1:
        quality = (fitting + too_large) // 2
        with collecting_warnings() as warnings:
            data = encode_at(quality)
        if len(data) <= max_size:
            fitting, best = quality, (data, warnings)
        else:
            too_large, size = quality, len(data)
    if best is None:
        raise HdrCodecError(f"it does not fit in {max_size:,} bytes: even quality 1 takes {size:,}")
    repeat_warnings(best[1])
    return best[0]
