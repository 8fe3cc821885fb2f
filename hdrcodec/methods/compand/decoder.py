"""Opens compand files."""

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.files.handler import Opened
from hdrcodec.files.options import ReadOptions
from hdrcodec.methods.compand.expander import expander
from hdrcodec.methods.compand.record import COMPAND_RECORD
from hdrcodec.methods.header.decoding import CHANGED, open_headed
from hdrcodec.methods.method import FoundFile


def open_compand(found: FoundFile, options: ReadOptions) -> Opened | None:
    headed = open_headed(found, COMPAND_RECORD)
    if headed is None:
        return None
    header, channels = headed.header, headed.header.space.channels

    def decode() -> HdrImage:
        base, alpha, _ = headed.read_base(options.limits)
        if base.samples.channels != channels or (header.method.colours.ycbcr != base.ycbcr and channels == 3):
            raise HdrCodecError(f"{CHANGED}: its channels are not those that the header describes")
        return headed.image(expander(base.samples, header.method, header.smoothing), alpha)

    return Opened(headed.facts, decode)
