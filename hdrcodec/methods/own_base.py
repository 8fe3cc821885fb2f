"""A base of our own making: choosing its look, and storing it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats, Strips
from hdrcodec.core.colour.icc import read_profile
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.errors import warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import upright
from hdrcodec.core.planes import round_to_codes, sample_step
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.files.jpeg.quantisation import Quantisation, perceptual_quantisation
from hdrcodec.files.jpeg.reader import read_12_bit, read_samples
from hdrcodec.files.jpeg.smoothing import fit_smoothing
from hdrcodec.files.jpeg.writer import baseline_size, write_jpeg
from hdrcodec.files.sdr import SdrPicture, shown_light
from hdrcodec.methods.carrier import CodedBase
from hdrcodec.methods.kept_base import base_to_follow
from hdrcodec.methods.options import EncodeOptions
from hdrcodec.tonemapping.natural.analysis import Intent, SceneAnalysis, analyse_scene, norms_of

LARGE_PICTURE = 4_000_000  # pixels
_CLEAN_COLOUR_QUALITY = 80  # from here, smoothing a natural base's colour harms its lights as much as it helps the rest
_SMOOTHING_SHARES = {"fast": (), "default": (0.35,), "thorough": (0.15, 0.25, 0.35, 0.5, 0.7)}


def is_measurement(image: HdrImage, options: EncodeOptions) -> bool:
    return image.integer or (image.pixels.ndim == 2 and options.container == "tiff")


def natural_grade(
    image: HdrImage, pixels: PixelRows, space: LogSpace, options: EncodeOptions, base_primaries: Primaries | None = None
) -> SceneAnalysis | None:
    """None if the base is to have the compact look."""
    is_asked_for = options.look == "natural" or options.stops is not None
    if options.look == "compact" or (is_measurement(image, options) and not is_asked_for):
        return None
    intent = Intent(exposure=options.stops, is_finished=image._is_finished)
    if (kept := base_to_follow(image, options)) and kept.has_look:
        intent = Intent(exposure=kept.exposure, is_finished=image._is_finished, aim=_shown_norms(kept.picture()))
    return checked(analyse_scene(pixels, space, intent, base_primaries), is_asked_for=is_asked_for)


def checked(analysis: SceneAnalysis, *, is_asked_for: bool) -> SceneAnalysis | None:
    """None for data that only the compact look can hold, unless the natural one was asked for."""
    if analysis.loss and analysis.loss.is_beyond_photography and not is_asked_for:
        return None
    if analysis.loss:
        warn(f"{analysis.loss.what}, which the natural look loses; the compact look keeps them")
    return analysis


def _shown_norms(picture: SdrPicture) -> Doubles:
    """On the grid that the scene is sampled on."""
    step = sample_step(*picture.samples.shape[:2])
    codes = upright(picture.samples, picture.orientation)[::step, ::step]
    return norms_of(shown_light(codes, picture.ycbcr, read_profile(picture.icc)).astype(np.float64))


@dataclass(frozen=True)
class BaseDraft:
    """A base before it is rounded or coded."""

    rows: Strips
    shape: tuple[int, int, int]
    find_sensitivity: Callable[[], Floats]
    lights: Floats | None = None  # the sensitivity of a pixel with each luma code, where that alone decides it
    is_natural: bool = False
    is_read_finely: bool = False  # a reader will keep fractions of a code

    def quantisation(self, quality: float) -> Quantisation:
        return perceptual_quantisation(self._sensitivity, quality, self.lights)

    def jpeg_size(self, quality: float) -> int:
        """Roughly, from a sample of its rows."""
        return baseline_size(self.rows, self.shape[0], self.quantisation(quality))

    def stored(self, options: EncodeOptions, *, is_smoothed: bool = True) -> CodedBase:
        if options.container != "jpeg":
            return CodedBase(ArrayRows(round_to_codes(self.rows, self.shape)))
        quantisation = self.quantisation(options.quality)
        jpeg = write_jpeg(self.rows, self.shape, quantisation, options.effort)
        samples, shares = read_samples(jpeg, options.limits), _SMOOTHING_SHARES[options.effort]
        if not (shares and is_smoothed):
            return CodedBase(ArrayRows(samples), jpeg)
        # In a large picture, the little that fractions of a code change here is not worth a second decoding.
        is_fine = self.is_read_finely and self.shape[0] * self.shape[1] <= LARGE_PICTURE
        decoded = read_12_bit(jpeg, options.limits) if is_fine else samples
        with_colour = not self.is_natural or options.quality < _CLEAN_COLOUR_QUALITY
        smoothing = fit_smoothing(decoded, self.rows, quantisation, shares, with_colour=with_colour)
        return CodedBase(ArrayRows(samples), jpeg, None, smoothing)

    @cached_property
    def _sensitivity(self) -> Floats:
        return self.find_sensitivity()
