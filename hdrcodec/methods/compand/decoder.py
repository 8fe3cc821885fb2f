"""Opens compand files."""

from functools import partial
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits, release_freed_memory
from hdrcodec.core.rows import ArrayRows, CodeRows, Rows
from hdrcodec.files.handler import Opened
from hdrcodec.files.jpeg.reader import read_12_bit
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.natural_expander import expand_natural
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.gainmap.decoder import with_screen_map
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.header.decoding import CHANGED, ParsedFile, correct_pixels, parse_header_of, render_pixels
from hdrcodec.methods.method import FoundFile
from hdrcodec.methods.own_base import LARGE_PICTURE


def open_compand(found: FoundFile, options: GainMapReading) -> Opened | None:
    if natural := parse_header_of(found, NATURAL_RECORD):
        return with_screen_map(Opened(natural.facts, partial(_decode_natural, natural, options.limits)), found, options)
    if compact := parse_header_of(found, COMPAND_RECORD):
        return with_screen_map(Opened(compact.facts, partial(_decode_compact, compact, options.limits)), found, options)
    return None


def _decode_natural(parsed: ParsedFile[NaturalRecord], limits: Limits) -> HdrImage:
    header = parsed.header
    expand = partial(
        expand_natural,
        record=header.method,
        space=header.space,
        smoothing=header.smoothing,
        correct=partial(correct_pixels, header),
    )
    if jpeg := parsed.file.jpeg:
        return parsed.image(expand(partial(_read_finely, parsed, jpeg, limits)), None, limits, tailored=True)
    base, alpha = _read_base(parsed, limits, ycbcr=header.method.ycbcr)
    return parsed.image(expand(lambda: base), alpha, limits, tailored=True)


def _read_finely(parsed: ParsedFile[NaturalRecord], jpeg: Jpeg, limits: Limits) -> Rows[Any]:
    header = parsed.header
    if not (
        header.fingerprint and header.fingerprint.is_intact(jpeg.coded)
    ):  # the rest of the fingerprint is about whole codes
        parsed.read_base(limits)
    base = ArrayRows(read_12_bit(jpeg, limits))
    _check_channels(parsed, base.channels, fits_colours=jpeg.is_ycbcr == header.method.ycbcr)
    if base.height * base.width > LARGE_PICTURE:
        release_freed_memory()  # that of the bands, before the pixels take theirs
    return base


def _decode_compact(parsed: ParsedFile[Companding], limits: Limits) -> HdrImage:
    header = parsed.header
    base, alpha = _read_base(parsed, limits, ycbcr=header.method.colours.ycbcr)
    pixels = render_pixels(header, expander(base, header.method, header.smoothing))
    return parsed.image(pixels, alpha, limits, tailored=True)


def _read_base(parsed: ParsedFile[Any], limits: Limits, *, ycbcr: bool) -> tuple[CodeRows, NDArray[Any] | None]:
    base, alpha, _ = parsed.read_base(limits)
    _check_channels(parsed, base.samples.channels, fits_colours=base.ycbcr == ycbcr)
    return base.samples, alpha


def _check_channels(parsed: ParsedFile[Any], channels: int, *, fits_colours: bool) -> None:
    if channels != parsed.header.space.channels or (channels == 3 and not fits_colours):
        raise HdrCodecError(f"{CHANGED}: its channels are not those that the header describes")
