"""Opens compand files."""

from functools import partial
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.core.rows import CodeRows
from hdrcodec.files.handler import Opened
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.natural_expander import expand_natural
from hdrcodec.methods.compand.natural_record import NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.compand.record import COMPAND_RECORD
from hdrcodec.methods.gainmap.decoder import with_screen_map
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.header.decoding import CHANGED, HeadedFile, correct_pixels, open_headed, render_pixels
from hdrcodec.methods.method import FoundFile


def open_compand(found: FoundFile, options: GainMapReading) -> Opened | None:
    if natural := open_headed(found, NATURAL_RECORD):
        return with_screen_map(Opened(natural.facts, partial(_decode_natural, natural, options.limits)), found, options)
    if compact := open_headed(found, COMPAND_RECORD):
        return with_screen_map(Opened(compact.facts, partial(_decode_compact, compact, options.limits)), found, options)
    return None


def _decode_natural(headed: HeadedFile[NaturalRecord], limits: Limits) -> HdrImage:
    header = headed.header
    base, alpha = _read_base(headed, limits, ycbcr=header.method.ycbcr)
    pixels = expand_natural(base, header.method, header.space, header.smoothing, partial(correct_pixels, header))
    return headed.image(pixels, alpha, limits, tailored=True)


def _decode_compact(headed: HeadedFile[Companding], limits: Limits) -> HdrImage:
    header = headed.header
    base, alpha = _read_base(headed, limits, ycbcr=header.method.colours.ycbcr)
    pixels = render_pixels(header, expander(base, header.method, header.smoothing))
    return headed.image(pixels, alpha, limits, tailored=True)


def _read_base(headed: HeadedFile[Any], limits: Limits, *, ycbcr: bool) -> tuple[CodeRows, NDArray[Any] | None]:
    (base, alpha, _), channels = headed.read_base(limits), headed.header.space.channels
    if base.samples.channels != channels or (ycbcr != base.ycbcr and channels == 3):
        raise HdrCodecError(f"{CHANGED}: its channels are not those that the header describes")
    return base.samples, alpha
