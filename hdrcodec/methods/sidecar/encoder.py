"""The sidecar method's steps."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile, read_profile
from hdrcodec.core.colour.logspace import to_ycc
from hdrcodec.core.errors import OptionError, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import SideData
from hdrcodec.files.jpeg.quantisation import visible_step
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.base.coding import LARGE_PICTURE, RenderedBase, code_base, exposure_of, with_smoothing
from hdrcodec.methods.base.scene import Scene, scene_of, stored_pixels
from hdrcodec.methods.header.header import write_header
from hdrcodec.methods.header.highlight_fitting import fit_highlights
from hdrcodec.methods.plan import BaseOrigin, Plan
from hdrcodec.methods.sidecar.fitting import best_recovery, estimate_curves, show_one_scene
from hdrcodec.methods.sidecar.options import SidecarOptions
from hdrcodec.methods.sidecar.predictor import Predictor, shrink
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD, SidecarRecord, unpack_cells
from hdrcodec.methods.sidecar.recovery import Recovery, recoverer
from hdrcodec.methods.sidecar.small_image import MOST_SMALL_SIDE, pack_planes

_PU_PER_LOG = 60  # PU21's slope in the mid-tones
_SCALES = ((95, 1), (75, 2), (40, 4), (1, 8))  # the least quality for each
_SMOOTH_SCALE = 8
_MOST_CELLS = 1 << 20  # at up to quality 90; AV1 takes about a fifth of a second for this many
_MOST_STREAMED_CELLS = 1 << 17  # pixels are developed on demand where memory is short
_CURVE_POINTS = 33


def prepare(image: HdrImage, picture: SdrPicture | None, plan: Plan[SidecarOptions]) -> Scene:
    return scene_of(image, stored_pixels(image, picture, plan))


def code(scene: Scene, base: RenderedBase | SdrPicture, plan: Plan[SidecarOptions]) -> CodedBase:
    coded = code_base(base, plan)
    return with_smoothing(coded, base, plan) if isinstance(base, RenderedBase) else coded


def side_data(scene: Scene, base: RenderedBase | SdrPicture, coded: CodedBase, plan: Plan[SidecarOptions]) -> SideData:
    pixels, space, options, is_generated = scene.pixels, scene.space, plan.options, plan.base is BaseOrigin.GENERATED
    height, width, _ = pixels.shape
    scale = _choose_scale(pixels, plan, is_compact=is_generated and exposure_of(base) is None)
    # The reader's smoothing leaves cell means as they are, so all but the last step can do without it.
    predictor = Predictor(coded.samples, coded.ycbcr, _storable(read_profile(coded.icc)), space)
    smoothed = replace(predictor, smoothing=coded.smoothing)
    curves = estimate_curves(pixels, predictor, scale, limit_gain=False if is_generated else None)

    def both(top: int, bottom: int) -> list[Floats]:
        return [*space.forward(pixels.strip(top, bottom)), *curves(predictor.rows(top, bottom))]

    wanted, predicted = np.split(shrink(both, height, width, scale), 2)
    if not is_generated and not show_one_scene(wanted, predictor.cell_means(scale)):
        warn("the SDR picture does not seem to show the same scene as the HDR image, so fine detail will be lost")
    if options.standalone:
        predicted[:] = 0
    # An error in one cell spreads over scale^2 pixels. A supplied base has errors that no sidecar step can correct.
    step = visible_step(plan.quality) / _PU_PER_LOG / scale * (1 if is_generated else 2)
    wanted -= predicted
    packed = pack_planes(to_ycc(wanted), step, plan.effort)
    # Over the many cells of a large picture, the codec's errors cancel, so the fits below can do without them.
    is_exact_enough = is_generated and height * width > LARGE_PICTURE
    stored = wanted if is_exact_enough else unpack_cells(packed, height, width, scale)
    cells = stored + predicted
    # A generated base is made for the curves, and is never clipped.
    recovery = (
        Recovery("curve", threshold=False, guard_clipping=False)
        if is_generated
        else best_recovery(pixels, predictor, cells, scale, curves)
    )
    light = over_strips(lambda top, bottom: box_reduce(pixels.strip(top, bottom), scale), height, width, multiple=scale)
    preview = fit_highlights(
        ArrayRows(np.concatenate(light)), space, lambda: lambda top, bottom: cells[:, top:bottom].copy(), rough=True
    )
    record = SidecarRecord(scale, options.standalone, recovery, predictor.profile, curves, preview, packed)
    decoder = partial(recoverer, smoothed, stored, scale, curves, recovery, relative=not options.standalone)
    highlights = fit_highlights(pixels, space, decoder, rough=not is_generated)
    return SideData(write_header(scene, base, coded, SIDECAR_RECORD, record, highlights))


def _choose_scale(pixels: PixelRows, plan: Plan[SidecarOptions], *, is_compact: bool) -> int:
    height, width, _ = pixels.shape
    options, least = plan.options, -(-max(height, width) // MOST_SMALL_SIDE)
    if options.scale is not None:
        if options.scale < least:
            raise OptionError(f"scale must be at least {least} for a {width}x{height} image")
        return options.scale
    scale = next(scale for quality, scale in _SCALES if plan.quality >= quality)
    # A compact base lacks only smooth corrections. A natural one lacks more at edges, round lights and in its shoulder.
    if is_compact and not options.standalone and plan.quality < 100:
        scale = _SMOOTH_SCALE
    most_cells = _MOST_CELLS * 4 ** max((plan.quality - 90) / 2.5, 0) if pixels.in_memory else _MOST_STREAMED_CELLS
    while scale < _SMOOTH_SCALE and height * width > scale**2 * most_cells:
        scale *= 2
    return max(scale, least) if plan.quality < 100 else least


def _storable(profile: IccProfile) -> IccProfile:
    """The profile as it will come out of a header."""
    curve = profile.linear(np.linspace(0, 1, _CURVE_POINTS)).astype(np.float16).tolist() if profile.curve else []
    return replace(profile, curve=tuple(curve))
