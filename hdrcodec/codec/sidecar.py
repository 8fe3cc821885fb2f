"""Joins Ward's method to the codec that stores its small image."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import Profile
from hdrcodec.core.colour.logspace import from_ycc, to_ycc
from hdrcodec.core.errors import HdrCodecError, OptionError, warn
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.plan import visible_step
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING
from hdrcodec.header.header import Header
from hdrcodec.header.sidecar import Sidecar
from hdrcodec.methods.highlights import fit_highlights
from hdrcodec.methods.sidecar.fitting import best_recovery, estimate_curves, show_one_scene
from hdrcodec.methods.sidecar.grid import shrink
from hdrcodec.methods.sidecar.guide import Guide
from hdrcodec.methods.sidecar.recovery import Recovery, recoverer
from hdrcodec.methods.sidecar.small_image import MOST_SIDE, PackedPlanes, pack_planes, unpack_planes
from hdrcodec.options import EncodeOptions

_PU_PER_LOG = 60  # PU21's slope in the mid-tones
_SCALES = ((95, 1), (75, 2), (40, 4), (1, 8))  # the least quality for each
_SMOOTH_SCALE = 8
_MOST_CELLS = 1 << 20  # at up to quality 90; AV1 takes about a fifth of a second for this many
_CURVE_POINTS = 33


def storable(profile: Profile) -> Profile:
    """The profile as it will come out of a header."""
    curve = profile.linear(np.linspace(0, 1, _CURVE_POINTS)).astype(np.float16).tolist() if profile.curve else []
    return replace(profile, curve=tuple(curve))


def make_sidecar(
    pixels: Floats, guide: Guide, options: EncodeOptions, *, tailored: bool
) -> tuple[Sidecar, Callable[[], Callable[[int, int], Floats]]]:
    """Also returns the means to decode it. A `tailored` base holds all the detail, so what remains is smooth."""
    height, width, _ = pixels.shape
    space, scale = guide.space, _choose_scale(height, width, options, tailored)
    # The reader's smoothing leaves cell means as they are, so all but the last step can do without it.
    smoothed, guide = guide, replace(guide, smoothing=NO_SMOOTHING)
    curves = estimate_curves(pixels, guide, scale, tailored=tailored)

    def both(top: int, bottom: int) -> list[Floats]:
        return [*space.forward(pixels[top:bottom]), *curves(guide.rows(top, bottom))]

    wanted, predicted = np.split(shrink(both, height, width, scale), 2)
    if not tailored and not show_one_scene(wanted, shrink(lambda a, b: [*guide.rows(a, b)], height, width, scale)):
        warn("the SDR picture does not seem to show the same scene as the HDR image, so fine detail will be lost")
    if options.standalone:
        predicted[:] = 0
    # An error in one cell spreads over scale^2 pixels. A supplied base has errors that no sidecar step can mend.
    step = visible_step(options.quality) / _PU_PER_LOG / scale * (1 if tailored else 2)
    wanted -= predicted
    packed = pack_planes(to_ycc(wanted), step, options.effort)
    stored = _unpack(packed, height, width, scale)
    cells = stored + predicted
    # A tailored base is made for the curves, and is never clipped.
    recovery = Recovery("curve", False, False) if tailored else best_recovery(pixels, guide, cells, scale, curves)
    light = over_strips(lambda top, bottom: box_reduce(pixels[top:bottom], scale), height, width, multiple=scale)
    preview = fit_highlights(
        np.concatenate(light), space, lambda: lambda top, bottom: cells[:, top:bottom].copy(), rough=True
    )
    sidecar = Sidecar(scale, options.standalone, recovery, guide.profile, curves, preview, packed)
    return sidecar, lambda: recoverer(smoothed, stored, scale, curves, recovery, relative=not options.standalone)


def _choose_scale(height: int, width: int, options: EncodeOptions, tailored: bool) -> int:
    least = -(-max(height, width) // MOST_SIDE)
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


def _unpack(packed: PackedPlanes, height: int, width: int, scale: int) -> Floats:
    return from_ycc(unpack_planes(packed, -(-height // scale), -(-width // scale)))


def recover(
    header: Header, sidecar: Sidecar, guide: Guide, name: str | None, *, regraded: bool
) -> Callable[[int, int], Floats]:
    """`name` overrides the recorded recovery. Only a standalone sidecar outlives a regrade."""
    cells, recovery = _unpack(sidecar.planes, header.height, header.width, sidecar.scale), sidecar.recovery
    if regraded:
        if not show_one_scene(
            cells, shrink(lambda a, b: [*guide.rows(a, b)], header.height, header.width, sidecar.scale)
        ):
            raise HdrCodecError("the picture was changed after it was encoded, and no longer shows its sidecar's scene")
        recovery = Recovery("advanced", threshold=False, guard_clipping=True)  # it alone needs no stored curve
    return recoverer(
        guide, cells, sidecar.scale, sidecar.curves, recovery.renamed(name), relative=not sidecar.standalone
    )


def preview(header: Header, sidecar: Sidecar, guide: Callable[[], Guide]) -> Floats:
    """The small HDR image. `guide` is called only if it is coded against the base."""
    cells = _unpack(sidecar.planes, header.height, header.width, sidecar.scale)
    if not sidecar.standalone:
        base = guide()
        cells += shrink(lambda a, b: [*sidecar.curves(base.rows(a, b))], header.height, header.width, sidecar.scale)
    pixels = np.empty((*cells.shape[1:], len(cells)), np.float32)
    sidecar.preview_highlights.render(cells, header.space, 0, pixels)
    return pixels + np.float32(header.origin)
