"""`read`, `decode` and `gain_map`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from hdrcodec.api.geometry import Geometry, Size
from hdrcodec.api.opening import open_source
from hdrcodec.core import storage
from hdrcodec.core.arrays import Bytes
from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    from PIL.Image import Image


def read(
    source: "storage.Source | Image",
    *,
    headroom: float | None = None,
    recovery: str | None = None,
    preview: bool = False,
    layer: str | None = None,
    transfer: str | None = None,
    primaries: str | Sequence[float] | None = None,
    white_nits: float | None = None,
    strict: bool = False,
    fit: Size | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> HdrImage:
    """The HDR image in any supported file, given as a path, bytes or a binary file object.

    For a Pillow image that was opened after `register`, it is the HDR as it is now, after Pillow's operations.

    Args:
        headroom: apply a gain map as a display with this many stops above SDR white would.
        recovery: "linear", "curve" or "advanced", in place of the one that a sidecar file records.
        preview: give a sidecar's small HDR image alone.
        layer: which layer or part of an EXR file. `info` lists them.
        transfer: "linear", "srgb", "pq" or "hlg", in place of the file's tag or the usual assumption.
        primaries: a name or eight chromaticities, in place of the file's tag or the usual assumption.
        white_nits: the luminance that becomes 1.0 in a PQ or HLG file, by default 203 cd/m2.
        strict: refuse a file whose image is only approximate, because another program has changed it.
        fit: (width, height), a box to shrink the image into. This is quicker than reading it whole.
    """
    options: dict[str, Any] = {
        "headroom": headroom,
        "recovery": recovery,
        "preview": preview,
        "layer": layer,
        "transfer": transfer,
    }
    options |= {"primaries": primaries, "white_nits": white_nits, "strict": strict}
    geometry = Geometry(fit=fit)
    if hasattr(source, "getbands"):
        from hdrcodec.api.pictures.replay import read_picture

        return geometry.of_image(read_picture(cast("Image", source), **options, limits=limits), limits)
    with error_context(storage.name_of(source)):
        return geometry.of_opened(open_source(source, **options, limits=limits), limits)


def decode(data: storage.Source, **options: Any) -> HdrImage:
    """The HDR image in what `encode` returned. It takes the same sources and options as `read`."""
    return read(data, **options)


def gain_map(source: storage.Source, *, limits: Limits = DEFAULT_LIMITS) -> Bytes:
    """A file's gain map as it is stored, but upright: uint8, grey or RGB. `info` gives its range."""
    with error_context(storage.name_of(source)):
        opened = open_source(source, limits=limits)
        if opened.gain_map is None:
            raise HdrCodecError("the file has no gain map")
        codes = opened.gain_map()
    return codes[..., 0] if codes.shape[2] == 1 else codes
