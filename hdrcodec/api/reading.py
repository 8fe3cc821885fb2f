"""`read`, `decode` and `gain_map`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hdrcodec.core import storage
from hdrcodec.core.arrays import Bytes
from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.files.handler import Opened
from hdrcodec.files.table import recognise
from hdrcodec.methods.gainmap import GAINMAP
from hdrcodec.methods.gainmap.decoder import with_screen_map
from hdrcodec.methods.method import FoundFile
from hdrcodec.methods.table import METHODS, ReadRequest


def read(
    source: storage.Source,
    *,
    headroom: float | None = None,
    recovery: str | None = None,
    preview: bool = False,
    layer: str | None = None,
    transfer: str | None = None,
    primaries: str | Sequence[float] | None = None,
    white_nits: float | None = None,
    strict: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> HdrImage:
    """The HDR image in any supported file, given as a path, bytes or a binary file object.

    Args:
        headroom: apply a gain map as a display with this many stops above SDR white would.
        recovery: "linear", "curve" or "advanced", in place of the one that a sidecar file records.
        preview: give a sidecar's small HDR image alone.
        layer: which layer or part of an EXR file. `info` lists them.
        transfer: "linear", "srgb", "pq" or "hlg", in place of the file's tag or the usual assumption.
        primaries: a name or eight chromaticities, in place of the file's tag or the usual assumption.
        white_nits: the luminance that becomes 1.0 in a PQ or HLG file, by default 203 cd/m2.
        strict: refuse a file whose image is only approximate, because another program has changed it.
    """
    options: dict[str, Any] = {
        "headroom": headroom,
        "recovery": recovery,
        "preview": preview,
        "layer": layer,
        "transfer": transfer,
    }
    options |= {"primaries": primaries, "white_nits": white_nits, "strict": strict}
    with error_context(storage.name_of(source)):
        return open_source(source, **options, limits=limits).decode()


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


def open_source(source: storage.Source, **options: Any) -> Opened:
    """Recognises a file by its content, and opens it without decoding any pixels."""
    data, request = storage.load(source), ReadRequest(**options)
    found = FoundFile(recognise(data), data)
    claims = (method.open(found, request.for_method[name]) for name, method in METHODS.items())
    opened = next(filter(None, claims), None) or found.format.handler.open(data, request.for_format)
    if opened.info.header:
        opened = with_screen_map(opened, found, request.for_method[GAINMAP.name])
    request.check_against(opened.info)
    return replace(opened, decode=partial(_decoded, opened, found))


def _decoded(opened: Opened, found: FoundFile) -> HdrImage:
    image, find_other_metadata = opened.decode(), found.format.handler.find_other_metadata
    if opened.info.transfer not in (None, "linear"):  # a non-linear signal was graded for a display
        image = with_provenance(image, is_display_referred=True)
    return with_provenance(image, other_metadata=find_other_metadata(found.data)) if find_other_metadata else image
