"""Opens compand files."""

from functools import partial
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import release_freed_memory
from hdrcodec.core.rows import ArrayRows, CodeRows, Rows
from hdrcodec.files.handler import Opened
from hdrcodec.files.jpeg.reader import read_12_bit
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.methods.base.coding import LARGE_PICTURE
from hdrcodec.methods.base.compact import Companding
from hdrcodec.methods.compand.edited import open_edited
from hdrcodec.methods.compand.expander import expander
from hdrcodec.methods.compand.natural_expander import expand_natural
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.header.decoding import CHANGED, ParsedFile, correct_pixels, parse_header_of, render_pixels
from hdrcodec.methods.method import FoundFile, MethodReading


def open_compand(found: FoundFile, options: MethodReading) -> Opened | None:
    if edited := open_edited(found, options):
        return edited
    if natural := parse_header_of(found, NATURAL_RECORD):
        return Opened(natural.info, partial(_decode_natural, natural, options))
    if compact := parse_header_of(found, COMPAND_RECORD):
        return Opened(compact.info, partial(_decode_compact, compact, options))
    return None


def _decode_natural(parsed: ParsedFile[NaturalRecord], options: MethodReading) -> HdrImage:
    header = parsed.header
    expand = partial(
        expand_natural,
        record=header.method,
        space=header.space,
        smoothing=header.smoothing,
        correct=partial(correct_pixels, header),
    )
    if jpeg := parsed.file.jpeg:
        return parsed.image(expand(partial(_read_in_12_bits, parsed, jpeg, options)), None, is_generated=True)
    base, alpha = _read_base(parsed, options, ycbcr=header.method.ycbcr)
    return parsed.image(expand(lambda: base), alpha, is_generated=True)


def _read_in_12_bits(parsed: ParsedFile[NaturalRecord], jpeg: Jpeg, options: MethodReading) -> Rows[Any]:
    header = parsed.header
    # If the bitstream's CRC is absent or differs, the rest of the fingerprint decides, and it describes 8-bit samples.
    if not (header.fingerprint and header.fingerprint.is_intact(jpeg.coded)):
        parsed.read_base(options)
    base = ArrayRows(read_12_bit(jpeg, options.limits))
    _check_channels(parsed, base.channels, fits_colours=jpeg.is_ycbcr == header.method.ycbcr)
    if base.height * base.width > LARGE_PICTURE:
        release_freed_memory()  # return the bands' memory before the pixels are allocated
    return base


def _decode_compact(parsed: ParsedFile[Companding], options: MethodReading) -> HdrImage:
    header = parsed.header
    base, alpha = _read_base(parsed, options, ycbcr=header.method.colours.ycbcr)
    pixels = render_pixels(header, expander(base, header.method, header.smoothing))
    return parsed.image(pixels, alpha, is_generated=True)


def _read_base(parsed: ParsedFile[Any], options: MethodReading, *, ycbcr: bool) -> tuple[CodeRows, NDArray[Any] | None]:
    base, alpha, _ = parsed.read_base(options)
    _check_channels(parsed, base.samples.channels, fits_colours=base.ycbcr == ycbcr)
    return base.samples, alpha


def _check_channels(parsed: ParsedFile[Any], channels: int, *, fits_colours: bool) -> None:
    if channels != parsed.header.space.channels or (channels == 3 and not fits_colours):
        raise HdrCodecError(f"{CHANGED}: its channels are not those that the header describes")
