"""The HDR pixels as an encoder's steps take them, and their analysis."""

from typing import Any

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.icc import read_profile
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import as_stored, upright, upright_size
from hdrcodec.core.planes import channel_ranges, finite_pixels, sample_step
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.files.sdr import SdrPicture, shown_light, source_picture
from hdrcodec.files.table import FORMATS, container_named
from hdrcodec.methods.plan import Plan
from hdrcodec.tonemapping.natural.analysis import Intent, SceneAnalysis, analyse_scene, norms_of


@frozen(kw_only=True)
class Scene:
    image: HdrImage  # whose metadata and alpha the file gets
    pixels: PixelRows  # finite, turned as the base is stored, and less `origin`
    space: LogSpace
    origin: float = 0.0
    base_primaries: Primaries | None = None  # if colours outside the base's gamut are clipped, and not compressed


def stored_pixels(image: HdrImage, picture: SdrPicture | None, plan: Plan[Any]) -> Floats:
    """The image's pixels, finite, and turned as the base will be stored."""
    height, width = image.pixels.shape[:2]
    plan.limits.check(width, height)
    if max(height, width) > (most := container_named(plan.container).most_side):
        title = FORMATS[plan.container].title
        raise HdrCodecError(f"{width}x{height} is too large for {title}, which holds {most:,} a side; use TIFF")
    if picture:
        _check_same_size(picture, width, height)
    pixels, orientation = finite_pixels(image.pixels), stored_orientation(picture, plan)
    return pixels if orientation == 1 else np.ascontiguousarray(as_stored(pixels, orientation))


def stored_orientation(picture: SdrPicture | None, plan: Plan[Any]) -> int:
    """A JPEG that is kept whole keeps its EXIF orientation. Any other base is stored upright."""
    return picture.orientation if picture and plan.is_lossy else 1


def scene_of(image: HdrImage, pixels: Floats, *, lossless: bool = False, least_toe: float = 0.0) -> Scene:
    """For a method with a header. `least_toe` is capped at half of the brightest value."""
    # Signed integers, such as CT's, have nothing special at zero; their darkest value is their black.
    origin = float(np.clip(pixels.min(), -(2.0**31), 0)) if image.integer and pixels.shape[2] == 1 else 0.0
    rows = ArrayRows(pixels - np.float32(origin) if origin else pixels)
    least_toe = least_toe and min(least_toe, float(channel_ranges(rows)[1].max()) / 2)
    space = fit_log_space(rows, image.primaries, lossless=lossless, least_toe=least_toe)
    return Scene(image=image, pixels=rows, space=space, origin=origin)


def analyse_for(scene: Scene, plan: Plan[Any]) -> SceneAnalysis | None:
    """The exposure and strength of a natural base. None for any other base."""
    if plan.look != "natural":
        return None
    aim = _displayed_norms(source_picture(plan.source)) if plan.source else None
    intent = Intent(exposure=plan.exposure, is_display_referred=plan.is_display_referred, aim=aim)
    analysis = analyse_scene(scene.pixels, scene.space, intent, scene.base_primaries)
    if analysis.loss and analysis.loss.is_beyond_photography and plan.may_turn_compact:
        return None
    if analysis.loss and plan.warns_of_loss:
        warn(f"{analysis.loss.what}, which the natural look loses; the compact look keeps them")
    return analysis


def _displayed_norms(picture: SdrPicture) -> Doubles:
    """Of the linear RGB that a viewer shows, on the grid that the scene is sampled on."""
    step = sample_step(*picture.samples.shape[:2])
    codes = upright(picture.samples, picture.orientation)[::step, ::step]
    return norms_of(shown_light(codes, picture.ycbcr, read_profile(picture.icc)).astype(np.float64))


def _check_same_size(picture: SdrPicture, width: int, height: int) -> None:
    shown = upright_size(picture.samples.shape[1], len(picture.samples), picture.orientation)
    if shown != (width, height):
        turned = f" once its EXIF orientation ({picture.orientation}) is applied" if picture.orientation != 1 else ""
        raise HdrCodecError(
            f"the SDR picture is {shown[0]}x{shown[1]}{turned}, but the HDR image is {width}x{height}", picture.name
        )
