"""Range compression by fast multiscale optimisation (Maitre and others)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.filters import amplify_weak, binomial_down, binomial_up, correct_gradients
from hdrcodec.core.kernels.pointwise import log1p
from hdrcodec.core.threads import over_strips
from hdrcodec.tonemapping.operator_input import OperatorInput
from hdrcodec.tonemapping.parameters import Parameters, at_level, choice, number, numbers, whole

_RADIOGRAPH_ALPHAS = (0.0, 3.0)  # the paper's
_PHOTO_ALPHAS = (0.0, 1.0)
_MOST_LIFT = 0.2
_NATURAL_RANGE = 4.5  # natural-log units from black to white
_MEAN_SIGNAL, _MEAN_GREY = 0.5, 0.4
_PHOTO_CLIP = 0.5
_KNEES = np.exp2(np.arange(-1.0, 24, 0.5))  # in toes; the last makes the curve as good as linear


@frozen(kw_only=True)
class Multiscale(Parameters):
    bits: int = choice((8, 12, 16), "of the output")
    levels: int = whole(6, 1, 12, "of the pyramid")
    alpha: tuple[float, ...] | None = numbers(
        None, 0, 16, "each level's extra gain, finest first (default: 0 3; for colour, 0 1)"
    )
    sigma: float = number(0.1, 1e-3, 1, "the structure that counts as weak, as a fraction of the output range")
    epsilon: float = number(1e-3, 0, 1, "the slack in the gradient bounds, as a fraction of the output range")
    beta_min: float = number(0.75, 0, 1, "the least that a gradient may be multiplied by")
    beta_max: float = number(5, 1, 100, "the most that a gradient may be multiplied by")
    corrections: int = choice((2, 1, 0), "2 corrects overflow and gradients, 1 only overflow")
    desaturation: float = number(1.0, 1, 2, "what saturation is divided by")
    clip: float | None = number(
        None, 0, 10, f"the percentage clipped at each end (default: {_PHOTO_CLIP}, or 0 for grey)"
    )

    def __call__(self, image: HdrImage) -> NDArray[Any]:
        scene = OperatorInput.of(image)
        alphas = self.alpha or (_RADIOGRAPH_ALPHAS if scene.pixels.shape[2] == 1 else _PHOTO_ALPHAS)
        return scene.coloured(self.enhance(self._log_curve(scene), alphas), self.desaturation, self.bits)

    def enhance(self, signal: Floats, alphas: tuple[float, ...]) -> Floats:
        """The pyramid, on a plane from 0 to 1."""
        gaussian = [signal]
        for _ in range(self.levels - 1):
            gaussian.append(binomial_down(gaussian[-1]))
        enhanced = gaussian[-1]
        for level in reversed(range(self.levels - 1)):
            plain, alpha = gaussian[level], at_level(alphas, level)
            if alpha == 0:  # with nothing amplified, as at the paper's finest level, only overflow needs correcting
                enhanced = binomial_up(enhanced - gaussian[level + 1], plain.shape)
                coarse = None
            else:
                coarse = binomial_up(enhanced, plain.shape)
                enhanced = amplify_weak(plain - binomial_up(gaussian[level + 1], plain.shape), alpha, self.sigma)
            self._add(enhanced, plain if coarse is None else coarse)
            if self.corrections == 2 and coarse is not None:
                correct_gradients(enhanced, coarse, plain, (self.beta_min, self.beta_max, self.epsilon))
        return enhanced

    def _add(self, enhanced: Floats, other: Floats) -> None:
        def strip(top: int, bottom: int) -> None:
            rows = enhanced[top:bottom]
            rows += other[top:bottom]
            if self.corrections >= 1:
                np.clip(rows, 0, 1, out=rows)  # equation 14

        over_strips(strip, *enhanced.shape)

    def _log_curve(self, scene: OperatorInput) -> Floats:
        """ln(1 + value / knee), stretched from 0 to 1, with the knee that puts the mean nearest mid-grey."""
        colour = scene.pixels.shape[2] == 3
        clip = (_PHOTO_CLIP if colour else 0) if self.clip is None else self.clip
        sample = scene.sample.max(axis=0).astype(np.float64)
        ends = np.percentile(sample, [clip, 100 - clip])
        if not clip or ends[0] == ends[1]:
            ends = scene.value_range().astype(np.float64)
        if ends[1] <= ends[0] * (1 + 1e-5):
            return np.full(scene.pixels.shape[:2], _MEAN_SIGNAL if ends[1] else 0, np.float32)
        lit = sample[sample > ends[0]] if sample.max() > ends[0] else ends
        typical = np.clip(np.percentile(lit, np.arange(1, 100, 2)), *ends)
        means = (np.log((typical + _KNEES[:, None]) / (ends[0] + _KNEES[:, None])).mean(axis=1)) / np.log(
            (ends[1] + _KNEES) / (ends[0] + _KNEES)
        )
        start = ends[0] + _KNEES[np.argmin(np.abs(means - (_MEAN_SIGNAL if colour else _MEAN_GREY)))]
        low, span, height = np.float32(ends[0]), np.float32(ends[1] - ends[0]), np.log1p((ends[1] - ends[0]) / start)
        # A photograph that would come out dark or harsh gets its blacks lifted. The pyramid restores them.
        by_day = np.clip((np.median(typical) - 2) / 4, 0, 1)  # a scene that is mostly near its toe is night
        wanted = max(by_day * (1 - (1 - _MEAN_SIGNAL) / max(1 - means.max(), 0.1)), 1 - height / _NATURAL_RANGE)
        lift = np.float32(np.clip(wanted, 0, _MOST_LIFT) if colour else 0)

        def curve(planes: Floats) -> Floats:
            above = planes[0] if len(planes) == 1 else planes.max(axis=0)
            above -= low
            np.clip(above, 0, span, out=above)
            above *= np.float32(1 / start)
            logs = np.log1p(above) if height < 0.05 else log1p(above)  # the kernel's error is absolute
            logs *= np.float32((1 - lift) / height)
            logs += lift
            return logs

        return scene.plane(curve)
