"""Opens sidecar files."""

from functools import partial

import numpy as np

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.threads import meanwhile
from hdrcodec.files.handler import Opened
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING
from hdrcodec.files.sdr import CodedBase
from hdrcodec.methods.header.decoding import CHANGED, ParsedFile, parse_header_of, render_pixels
from hdrcodec.methods.header.header import Header, unpack_header
from hdrcodec.methods.method import FoundFile
from hdrcodec.methods.sidecar.fitting import show_one_scene
from hdrcodec.methods.sidecar.options import SidecarReading
from hdrcodec.methods.sidecar.predictor import Predictor, shrink
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD, SidecarRecord
from hdrcodec.methods.sidecar.recovery import Recovery, recoverer


def open_sidecar(found: FoundFile, options: SidecarReading) -> Opened | None:
    parsed = parse_header_of(found, SIDECAR_RECORD)
    if parsed is None:
        return None
    decode = partial(_preview if options.preview else _decode, parsed, options)
    return Opened(parsed.info, decode)


def _decode(parsed: ParsedFile[SidecarRecord], options: SidecarReading) -> HdrImage:
    header, record = parsed.header, parsed.header.method
    options.limits.check(header.width, header.height)
    with meanwhile(partial(record.cells, header.height, header.width)) as read_cells:
        base, alpha, regraded = parsed.read_base(options, survives_regrade=record.standalone)
        predictor, cells, recovery = _predictor(header, base), read_cells(), record.recovery
    if regraded:
        if not show_one_scene(cells, predictor.cell_means(record.scale)):
            raise HdrCodecError(f"{CHANGED}, and no longer shows its sidecar's scene")
        recovery = Recovery("advanced", threshold=False, guard_clipping=True)  # it alone needs no stored curve
    recovery = recovery.renamed(options.recovery)
    log_planes = recoverer(predictor, cells, record.scale, record.curves, recovery, relative=not record.standalone)
    # Only a base that was made for its sidecar is never clipped, and so needs no guard.
    return parsed.image(render_pixels(header, log_planes), alpha, is_generated=not record.recovery.guard_clipping)


def _preview(parsed: ParsedFile[SidecarRecord], options: SidecarReading) -> HdrImage:
    """The small HDR image. The base is decoded only if that image is coded against it."""
    header, record = parsed.header, parsed.header.method
    options.limits.check(header.width, header.height)
    cells = record.cells(header.height, header.width)
    if not record.standalone:
        predictor = _predictor(header, parsed.read_base(options)[0])
        cells += shrink(lambda a, b: [*record.curves(predictor.rows(a, b))], header.height, header.width, record.scale)
    pixels = np.empty((*cells.shape[1:], len(cells)), np.float32)
    record.preview_highlights.render(cells, header.space, 0, pixels)
    return parsed.upright(pixels + np.float32(header.origin), None)


def _predictor(header: Header[SidecarRecord], base: CodedBase) -> Predictor:
    smoothing = header.smoothing if base.samples.channels == header.space.channels else NO_SMOOTHING
    return Predictor(base.samples, base.ycbcr, header.method.profile, header.space, smoothing)


def clip_header(data: bytes) -> Header[SidecarRecord]:
    """A header from a video's HDR track."""
    header = unpack_header(data, SIDECAR_RECORD)
    if header is None:
        raise HdrCodecError("the HDR track is not of a kind that this hdrcodec reads")
    return header
