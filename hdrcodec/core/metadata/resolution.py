"""The print resolution, which each format states in a unit of its own."""

from contextlib import suppress

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.exif import directory

METRES_AN_INCH = 0.0254
_ACROSS, _DOWN, _UNIT = 282, 283, 296
_TIFF_UNITS_AN_INCH = {2: 1.0, 3: 2.54}


def per_inch(across: float, down: float, units_an_inch: float | None) -> tuple[float, float] | None:
    """None if the numbers have no unit, or are no resolution that anyone would print at."""
    across, down = (round(each * (units_an_inch or 0), 2) for each in (across, down))
    return (across, down) if min(across, down) > 1 and max(across, down) < 65535 else None


def resolution_in(tiff: bytes | None) -> tuple[float, float] | None:
    """From the first directory of EXIF data or of a TIFF file."""
    with suppress(HdrCodecError, IndexError):
        tags = directory(tiff or b"")
        unit = tags.integer(_UNIT) if _UNIT in tags.entries else 2
        return per_inch(tags.numbers(_ACROSS)[0], tags.numbers(_DOWN)[0], _TIFF_UNITS_AN_INCH.get(unit))
    return None
