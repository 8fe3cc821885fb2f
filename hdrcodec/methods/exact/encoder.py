"""Writes lossless and bounded files."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.errors import HdrCodecError, collecting_warnings
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import as_stored
from hdrcodec.core.planes import sample_step
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.carrier import carry, stored_pixels
from hdrcodec.methods.exact.bounding import bounded, floor_of, is_within
from hdrcodec.methods.exact.options import ExactOptions
from hdrcodec.methods.exact.planes import pack_samples
from hdrcodec.methods.exact.record import EXACT_RECORD, ExactRecord, checksum_of
from hdrcodec.methods.header.encoding import Encoded, file_with_header
from hdrcodec.methods.header.highlights import Highlights
from hdrcodec.methods.kept_base import base_to_follow, picture_to_keep
from hdrcodec.methods.own_base import BaseDraft, natural_grade
from hdrcodec.methods.prepared import Prepared
from hdrcodec.methods.sidecar.encoder import draft_guide

# The base gets the best of these qualities that adds little. A measurement's base shows its noise, which needs no care.
_PHOTO_QUALITIES, _MEASUREMENT_QUALITIES = (85, 80, 70, 60), (80, 70, 55, 40)
_SMALL_SHARE = 0.06
_LEAST_BOUND_WHEN_ROUNDED = 1e-6
_NO_DATA, _MOST_ABOVE_USUAL = 1e30, 2.0**24


def prepare_exact(image: HdrImage, sdr: SdrPicture | None, options: ExactOptions) -> Prepared[bytes]:
    supplied = sdr or picture_to_keep(base_to_follow(image, options), options)
    # What the base cannot show is kept all the same, so it is no cause for a warning.
    with collecting_warnings():
        finite = _without_outliers(stored_pixels(image, supplied, options))
        origin = min(finite.min(), np.float32(0)) if image.integer and finite.shape[2] == 1 else 0
        shown = ArrayRows(finite - origin if origin else finite)
        space = fit_log_space(shown, image.primaries, lossless=False)
        analysis = None if supplied else natural_grade(image, shown, space, options)
    record = _record(image, supplied.orientation if supplied and options.container == "jpeg" else 1, options)
    record, is_jpeg = replace(record, has_own_base=not supplied), options.container == "jpeg"
    base = supplied or draft_guide(shown, space, analysis, ycbcr=is_jpeg)

    def at(quality: float) -> bytes:
        if isinstance(base, BaseDraft) and is_jpeg and not options.quality_is_chosen:
            *better, least = _PHOTO_QUALITIES if analysis else _MEASUREMENT_QUALITIES
            room = _SMALL_SHARE * (len(record.colour.ranks) + len(record.colour.low_bits))
            quality = next((each for each in better if base.jpeg_size(each) <= room), least)
        chosen = replace(options, quality=quality)
        coded = base.stored(chosen, is_smoothed=False) if isinstance(base, BaseDraft) else carry(base, chosen)
        encoded = Encoded(space, coded, EXACT_RECORD, record, None, exposure=analysis.exposure if analysis else None)
        header = encoded.header(Highlights(), integer=image.integer, origin=float(max(origin, -(2.0**31))))
        shown_alpha = None if is_jpeg or image.alpha is None else np.nan_to_num(image.alpha).clip(0, 1)
        described = image._derived(alpha=shown_alpha)  # the record has the true one
        return file_with_header(header, encoded, described, shown, chosen, is_own_base=not supplied)

    return Prepared(at)


def _without_outliers(pixels: Floats) -> Floats:
    """A mark for missing data, such as -3.4e38, would take all of the base's range."""
    step = sample_step(*pixels.shape[:2])
    sizes = np.abs(pixels[::step, ::step])
    sizes = sizes[(sizes > 0) & (sizes < _NO_DATA)]
    limit = float(np.percentile(sizes, 99)) * _MOST_ABOVE_USUAL if sizes.size else np.inf
    if max(float(pixels.max()), -float(pixels.min())) <= limit:
        return pixels
    usual = pixels[np.abs(pixels) <= limit]
    return np.asarray(pixels.clip(usual.min(), usual.max()), np.float32)


def _record(image: HdrImage, orientation: int, options: ExactOptions) -> ExactRecord:
    error, source = options.max_error or 0.0, _as_stored(image.pixels, orientation)
    if image._is_rounded and (image.integer or error < _LEAST_BOUND_WHEN_ROUNDED):
        raise HdrCodecError(
            "it has values that float32 cannot hold exactly, so it cannot be kept without loss; "
            "convert it to float32 first, or for floats use --max-error"
        )
    if error >= 1 and not image.integer:
        raise HdrCodecError(
            f"its values are not whole counts, so max_error is a share of each and must be under 1, not {error:g}"
        )
    if error and image._bounded_floor is None:
        floor = None if image.integer else floor_of(source)
        pixels = bounded(source, error, floor, is_rounded=image._is_rounded)
    else:
        floor, pixels = image._bounded_floor, source
    alpha = None if image.alpha is None else _as_stored(image.alpha, orientation)
    record = ExactRecord(
        max_error=error,
        floor=floor or 0.0,
        has_own_base=True,
        premultiplied=image.premultiplied,
        checksum=checksum_of(pixels, alpha),
        colour=pack_samples(pixels, options.effort),
        alpha=None if alpha is None else pack_samples(alpha, options.effort),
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
