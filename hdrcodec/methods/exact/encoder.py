"""The exact method's steps."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.errors import HdrCodecError, collecting_warnings
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, provenance_of, with_pixels
from hdrcodec.core.metadata.exif import as_stored
from hdrcodec.core.planes import sample_step
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import SideData
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.base.coding import RenderedBase, code_base
from hdrcodec.methods.base.scene import Scene, scene_of, stored_orientation, stored_pixels
from hdrcodec.methods.exact.bounding import bounded, floor_of, is_within
from hdrcodec.methods.exact.options import ExactOptions
from hdrcodec.methods.exact.planes import pack_samples
from hdrcodec.methods.exact.record import EXACT_RECORD, ExactRecord, checksum_of
from hdrcodec.methods.header.header import write_header
from hdrcodec.methods.header.highlights import Highlights
from hdrcodec.methods.plan import BaseOrigin, Plan

# The base gets the highest of these that adds little to the file. A compact base shows mostly noise, and needs less.
_NATURAL_QUALITIES, _COMPACT_QUALITIES = (85, 80, 70, 60), (80, 70, 55, 40)
_SMALL_FRACTION = 0.06
_LEAST_BOUND_WHEN_ROUNDED = 1e-6
_NO_DATA, _MOST_ABOVE_USUAL = 1e30, 2.0**24


@frozen(kw_only=True)
class ExactScene(Scene):
    """Its pixels are only for the base. The record has the true ones, and the true alpha."""

    record: ExactRecord


def prepare(image: HdrImage, picture: SdrPicture | None, plan: Plan[ExactOptions]) -> ExactScene:
    # The exact samples keep whatever the base cannot show, so warnings about that are dropped.
    with collecting_warnings():
        scene = scene_of(image, _without_outliers(stored_pixels(image, picture, plan)))
    alpha = None if plan.is_lossy or image.alpha is None else np.nan_to_num(image.alpha).clip(0, 1)
    record = _record(image, stored_orientation(picture, plan), plan)
    image = with_pixels(image, alpha=alpha)
    return ExactScene(image=image, pixels=scene.pixels, space=scene.space, origin=scene.origin, record=record)


def code(scene: ExactScene, base: RenderedBase | SdrPicture, plan: Plan[ExactOptions]) -> CodedBase:
    if isinstance(base, SdrPicture) or not plan.is_lossy or plan.is_quality_chosen:
        return code_base(base, plan)
    *better, least = _COMPACT_QUALITIES if base.exposure is None else _NATURAL_QUALITIES
    room = _SMALL_FRACTION * (len(scene.record.colour.ranks) + len(scene.record.colour.low_bits))
    quality = next((each for each in better if base.estimated_size(each) <= room), least)
    return replace(code_base(base, replace(plan, quality=quality)), quality=quality)


def side_data(
    scene: ExactScene, base: RenderedBase | SdrPicture, coded: CodedBase, plan: Plan[ExactOptions]
) -> SideData:
    return SideData(write_header(scene, base, coded, EXACT_RECORD, scene.record, Highlights()))


def _without_outliers(pixels: Floats) -> Floats:
    """Clips no-data values, such as -3.4e38, which would take all of the base's range."""
    step = sample_step(*pixels.shape[:2])
    sizes = np.abs(pixels[::step, ::step])
    sizes = sizes[(sizes > 0) & (sizes < _NO_DATA)]
    limit = float(np.percentile(sizes, 99)) * _MOST_ABOVE_USUAL if sizes.size else np.inf
    if max(float(pixels.max()), -float(pixels.min())) <= limit:
        return pixels
    usual = pixels[np.abs(pixels) <= limit]
    return np.asarray(pixels.clip(usual.min(), usual.max()), np.float32)


def _record(image: HdrImage, orientation: int, plan: Plan[ExactOptions]) -> ExactRecord:
    provenance = provenance_of(image)
    error, source = plan.options.max_error or 0.0, _as_stored(image.pixels, orientation)
    if provenance.is_rounded and (image.integer or error < _LEAST_BOUND_WHEN_ROUNDED):
        raise HdrCodecError(
            "it has values that float32 cannot hold exactly, so it cannot be kept without loss; "
            "convert it to float32 first, or for floats use --max-error"
        )
    if error >= 1 and not image.integer:
        raise HdrCodecError(f"its samples are floats, so max_error is relative and must be under 1, not {error:g}")
    if error and provenance.error_floor is None:
        floor = None if image.integer else floor_of(source)
        pixels = bounded(source, error, floor, is_rounded=provenance.is_rounded)
    else:
        floor, pixels = provenance.error_floor, source
    alpha = None if image.alpha is None else _as_stored(image.alpha, orientation)
    record = ExactRecord(
        max_error=error,
        floor=floor or 0.0,
        has_generated_base=plan.base is BaseOrigin.GENERATED,
        premultiplied=image.premultiplied,
        checksum=checksum_of(pixels, alpha),
        colour=pack_samples(pixels, plan.effort),
        alpha=None if alpha is None else pack_samples(alpha, plan.effort),
    )
    del pixels
    written, (height, width, _) = record.samples(ArrayRows(source).shape)[0], source.shape
    if error and not all(
        over_strips(lambda a, b: is_within(source[a:b], written[a:b], error, floor).all(), height, width)
    ):
        raise HdrCodecError("the encoder missed its bound, so nothing was written")
    return record


def _as_stored(samples: Floats, orientation: int) -> Floats:
    return np.ascontiguousarray(as_stored(np.atleast_3d(samples), orientation))
