"""Opens compand files."""

from functools import partial
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.core.memory import release_freed_memory
from hdrcodec.core.rows import ArrayRows, CodeRows, Rows
from hdrcodec.files.handler import Opened
from hdrcodec.files.jpeg.reader import read_sixteenths
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.natural_expander import expand_natural
from hdrcodec.methods.compand.natural_record import NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.compand.record import COMPAND_RECORD
from hdrcodec.methods.gainmap.decoder import with_screen_map
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.header.decoding import CHANGED, HeadedFile, correct_pixels, open_headed, render_pixels
from hdrcodec.methods.method import FoundFile
from hdrcodec.methods.own_base import LARGE_PICTURE


def open_compand(found: FoundFile, options: GainMapReading) -> Opened | None:
    if natural := open_headed(found, NATURAL_RECORD):
        return with_screen_map(Opened(natural.facts, partial(_decode_natural, natural, options.limits)), found, options)
    if compact := open_headed(found, COMPAND_RECORD):
        return with_screen_map(Opened(compact.facts, partial(_decode_compact, compact, options.limits)), found, options)
    return None


def _decode_natural(headed: HeadedFile[NaturalRecord], limits: Limits) -> HdrImage:
    header = headed.header
    expand = partial(
        expand_natural,
        record=header.method,
        space=header.space,
        smoothing=header.smoothing,
        correct=partial(correct_pixels, header),
    )
    if jpeg := headed.file.jpeg:
        return headed.image(expand(partial(_read_finely, headed, jpeg, limits)), None, limits, tailored=True)
    base, alpha = _read_base(headed, limits, ycbcr=header.method.ycbcr)
    return headed.image(expand(lambda: base), alpha, limits, tailored=True)


def _read_finely(headed: HeadedFile[NaturalRecord], jpeg: Jpeg, limits: Limits) -> Rows[Any]:
    header = headed.header
    if not (header.seal and header.seal.is_intact(jpeg.coded)):  # the rest of the seal is about whole codes
        headed.read_base(limits)
    base = ArrayRows(read_sixteenths(jpeg, limits))
    _check_channels(headed, base.channels, fits_colours=jpeg.is_ycbcr == header.method.ycbcr)
    if base.height * base.width > LARGE_PICTURE:
        release_freed_memory()  # that of the bands, before the pixels take theirs
    return base


def _decode_compact(headed: HeadedFile[Companding], limits: Limits) -> HdrImage:
    header = headed.header
    base, alpha = _read_base(headed, limits, ycbcr=header.method.colours.ycbcr)
    pixels = render_pixels(header, expander(base, header.method, header.smoothing))
    return headed.image(pixels, alpha, limits, tailored=True)


def _read_base(headed: HeadedFile[Any], limits: Limits, *, ycbcr: bool) -> tuple[CodeRows, NDArray[Any] | None]:
    base, alpha, _ = headed.read_base(limits)
    _check_channels(headed, base.samples.channels, fits_colours=base.ycbcr == ycbcr)
    return base.samples, alpha


def _check_channels(headed: HeadedFile[Any], channels: int, *, fits_colours: bool) -> None:
    if channels != headed.header.space.channels or (channels == 3 and not fits_colours):
        raise HdrCodecError(f"{CHANGED}: its channels are not those that the header describes")
