"""Writes sidecar files."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile, read_profile
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace, to_ycc
from hdrcodec.core.errors import OptionError, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.rows import PixelRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.quantisation import visible_step
from hdrcodec.files.sdr import SdrPicture, in_colour
from hdrcodec.methods.carrier import CodedBase, carry
from hdrcodec.methods.compand.compressor import draft_base
from hdrcodec.methods.compand.sensitivity import compact_base, natural_base
from hdrcodec.methods.compand.styles import EVEN_DETAIL
from hdrcodec.methods.header.encoding import Encoded, prepare_with_header
from hdrcodec.methods.header.highlight_fitting import fit_highlights
from hdrcodec.methods.kept_base import base_to_follow, picture_to_keep
from hdrcodec.methods.own_base import BaseDraft, natural_grade
from hdrcodec.methods.prepared import Prepared
from hdrcodec.methods.sidecar.fitting import best_recovery, estimate_curves, show_one_scene
from hdrcodec.methods.sidecar.options import SidecarOptions
from hdrcodec.methods.sidecar.predictor import Predictor, shrink
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD, SidecarRecord, unpack_cells
from hdrcodec.methods.sidecar.recovery import Recovery, recoverer
from hdrcodec.methods.sidecar.small_image import MOST_SMALL_SIDE, pack_planes
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.rendering import render_natural

_PU_PER_LOG = 60  # PU21's slope in the mid-tones
_SCALES = ((95, 1), (75, 2), (40, 4), (1, 8))  # the least quality for each
_SMOOTH_SCALE = 8
_MOST_CELLS = 1 << 20  # at up to quality 90; AV1 takes about a fifth of a second for this many
_CURVE_POINTS = 33


def prepare_sidecar(image: HdrImage, sdr: SdrPicture | None, options: SidecarOptions) -> Prepared[bytes]:
    supplied = sdr or picture_to_keep(base_to_follow(image, options), options)
    supplied = in_colour(supplied) if supplied and options.screen and image.pixels.ndim == 3 else supplied

    def prepare_pixels(pixels: PixelRows) -> Prepared[Encoded[SidecarRecord]]:
        space = fit_log_space(pixels, image.primaries, lossless=False)
        is_jpeg, analysis = (
            options.container == "jpeg",
            None if supplied else natural_grade(image, pixels, space, options),
        )
        base = supplied or draft_guide(pixels, space, analysis, ycbcr=is_jpeg)

        def at(quality: float) -> Encoded[SidecarRecord]:
            chosen = replace(options, quality=quality)
            coded = base.stored(chosen) if isinstance(base, BaseDraft) else carry(base, chosen)
            encoded = make_sidecar(pixels, space, coded, chosen, tailored=not supplied)
            return replace(encoded, exposure=analysis.exposure if analysis else None)

        return Prepared(at, base.jpeg_size if isinstance(base, BaseDraft) and is_jpeg else None)

    return prepare_with_header(image, supplied, options, prepare_pixels)


def draft_guide(pixels: PixelRows, space: LogSpace, analysis: SceneAnalysis | None, *, ycbcr: bool) -> BaseDraft:
    """A base of our own. The sidecar carries whatever it lacks, so it needs no search."""
    if analysis:
        natural = render_natural(pixels, analysis, ycbcr=ycbcr, rounds=0)
        return natural_base(natural, space, is_read_finely=False)
    compact = draft_base(pixels, space, EVEN_DETAIL, tolerance=0, rounds=0, ycbcr=ycbcr)
    return compact_base(compact)


def _storable(profile: IccProfile) -> IccProfile:
    """The profile as it will come out of a header."""
    curve = profile.linear(np.linspace(0, 1, _CURVE_POINTS)).astype(np.float16).tolist() if profile.curve else []
    return replace(profile, curve=tuple(curve))


def make_sidecar(
    pixels: PixelRows, space: LogSpace, coded: CodedBase, options: SidecarOptions, *, tailored: bool
) -> Encoded[SidecarRecord]:
    """A `tailored` base holds all the detail, so what remains is smooth."""
    height, width, _ = pixels.shape
    scale = _choose_scale(height, width, options, tailored)
    # The reader's smoothing leaves cell means as they are, so all but the last step can do without it.
    predictor = Predictor(coded.samples, coded.ycbcr, _storable(read_profile(coded.icc)), space)
    smoothed = replace(predictor, smoothing=coded.smoothing)
    curves = estimate_curves(pixels, predictor, scale, limit_gain=False if tailored else None)

    def both(top: int, bottom: int) -> list[Floats]:
        return [*space.forward(pixels.strip(top, bottom)), *curves(predictor.rows(top, bottom))]

    wanted, predicted = np.split(shrink(both, height, width, scale), 2)
    if not tailored and not show_one_scene(wanted, predictor.cell_means(scale)):
        warn("the SDR picture does not seem to show the same scene as the HDR image, so fine detail will be lost")
    if options.standalone:
        predicted[:] = 0
    # An error in one cell spreads over scale^2 pixels. A supplied base has errors that no sidecar step can mend.
    step = visible_step(options.quality) / _PU_PER_LOG / scale * (1 if tailored else 2)
    wanted -= predicted
    packed = pack_planes(to_ycc(wanted), step, options.effort)
    stored = unpack_cells(packed, height, width, scale)
    cells = stored + predicted
    # A tailored base is made for the curves, and is never clipped.
    recovery = (
        Recovery("curve", threshold=False, guard_clipping=False)
        if tailored
        else best_recovery(pixels, predictor, cells, scale, curves)
    )
    light = over_strips(lambda top, bottom: box_reduce(pixels.strip(top, bottom), scale), height, width, multiple=scale)
    preview = fit_highlights(
        np.concatenate(light), space, lambda: lambda top, bottom: cells[:, top:bottom].copy(), rough=True
    )
    record = SidecarRecord(scale, options.standalone, recovery, predictor.profile, curves, preview, packed)
    decoder = partial(recoverer, smoothed, stored, scale, curves, recovery, relative=not options.standalone)
    return Encoded(space, coded, SIDECAR_RECORD, record, decoder, is_supplied=not tailored)


def _choose_scale(height: int, width: int, options: SidecarOptions, tailored: bool) -> int:
    least = -(-max(height, width) // MOST_SMALL_SIDE)
    if options.scale is not None:
        if options.scale < least:
            raise OptionError(f"scale must be at least {least} for a {width}x{height} image")
        return options.scale
    scale = next(scale for quality, scale in _SCALES if options.quality >= quality)
    if tailored and not options.standalone and options.quality < 100:
        scale = _SMOOTH_SCALE
    while scale < _SMOOTH_SCALE and height * width > scale**2 * _MOST_CELLS * 4 ** max((options.quality - 90) / 2.5, 0):
        scale *= 2
    return max(scale, least) if options.quality < 100 else least
