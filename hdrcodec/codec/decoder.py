"""From a base and our header to HDR pixels."""

from collections.abc import Callable

import numpy as np

from hdrcodec.codec import sidecar
from hdrcodec.codec.carrier import Carrier
from hdrcodec.core.arrays import Floats
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING
from hdrcodec.header.header import Header
from hdrcodec.header.seal import Change
from hdrcodec.header.sidecar import Sidecar
from hdrcodec.methods.compand.expander import expander
from hdrcodec.methods.sidecar.guide import Guide
from hdrcodec.options import ReadOptions

_CHANGED = "the picture was changed after it was encoded"


def check_size(header: Header, width: int, height: int) -> None:
    if (width, height) != (header.width, header.height):
        raise HdrCodecError(
            f"{_CHANGED}: it is {width}x{height}, but its HDR data is for {header.width}x{header.height}"
        )


def decode_pixels(header: Header, base: Callable[[], Carrier], options: ReadOptions) -> Floats:
    """In the stored orientation. `base` decodes the 8-bit picture, which a preview may not need."""
    method = header.method
    if not isinstance(method, Sidecar):
        carrier, _ = _checked(header, base())
        if carrier.samples.shape[2] != header.space.channels or (
            method.palette.ycbcr != carrier.ycbcr and header.space.channels == 3
        ):
            raise HdrCodecError(f"{_CHANGED}: its channels are not those that the header describes")
        return render_pixels(header, expander(carrier.samples, method, header.smoothing))

    def guide(carrier: Carrier) -> Guide:
        smoothing = header.smoothing if carrier.samples.shape[2] == header.space.channels else NO_SMOOTHING
        return Guide(carrier.samples, carrier.ycbcr, method.profile, header.space, smoothing)

    if options.preview:
        options.limits.check(header.width, header.height)
        return sidecar.preview(header, method, lambda: guide(_checked(header, base())[0]))
    carrier, regraded = _checked(header, base())
    return render_pixels(header, sidecar.recover(header, method, guide(carrier), options.recovery, regraded=regraded))


def _checked(header: Header, carrier: Carrier) -> tuple[Carrier, bool]:
    """Also says whether the base was regraded, if the header can live with that."""
    if carrier.samples.dtype != np.uint8:
        raise HdrCodecError(f"{_CHANGED}: it no longer has 8 bits")
    change = header.seal.compare(carrier.coded, carrier.samples) if header.seal else Change.NONE
    if change is Change.DAMAGED:
        raise HdrCodecError("the picture was damaged or changed after it was encoded: bad checksum")
    if change is Change.LARGE and not (isinstance(header.method, Sidecar) and header.method.standalone):
        raise HdrCodecError(f"{_CHANGED}, so its HDR data no longer fits")
    if change is Change.SLIGHT:
        warn("the picture was changed slightly or recompressed after it was encoded; the HDR is less accurate")
    return carrier, change is Change.LARGE


def render_pixels(header: Header, log_planes: Callable[[int, int], Floats]) -> Floats:
    pixels = np.empty((header.height, header.width, header.space.channels), np.float32)

    def render(top: int, bottom: int) -> None:
        strip = pixels[top:bottom]
        with np.errstate(over="ignore", invalid="ignore"):  # a hostile header can overflow; the result is clamped
            header.highlights.render(log_planes(top, bottom), header.space, top, strip)
        if header.origin:
            strip += np.float32(header.origin)
        if header.integer:
            np.rint(strip, out=strip)

    over_strips(render, header.height, header.width)
    return pixels
