"""The settings of range compression for each kind of job.

The numbers were tuned by trial on the 16 photos of docs/performance.md, for the figure that each comment names.
"""

from hdrcodec.core.frozen import frozen
from hdrcodec.core.subbands.pyramid import TENT, Window
from hdrcodec.tonemapping.tone_curve import CurveStyle


@frozen(kw_only=True)
class Style:
    """The trade between a natural base and a precise expansion."""

    gamma: float
    least_epsilon: float
    coarse_weight: float  # how much more the coarse levels are compressed than the finest
    ramp: int  # the number of levels over which that weight is reached
    low_pass_weight: float
    curve: CurveStyle
    window: Window = TENT
    bits: int = 8
    # Nearer to equal than JPEG's weights for red and blue, which keeps errors in colour and log luma from adding up.
    luma_weights: tuple[float, float] = (0.3203125, 0.234375)


# Tuned for the bytes at equal PU21-PSNR, and for the base's TMQI.
PHOTOGRAPH = Style(
    gamma=0.8,
    least_epsilon=0.05,
    coarse_weight=1.35,
    ramp=3,
    low_pass_weight=1.7,
    curve=CurveStyle(equalisation=0.26, smoothing=0.25, least_slope=0.1, most_contrast=90.0, most_tilt=0.7),
)
# For a sidecar. Without gain control, one global curve describes all the detail.
EVEN_DETAIL = Style(
    gamma=1.0,
    least_epsilon=1.0,
    coarse_weight=1.15,
    ramp=4,
    low_pass_weight=1.35,
    curve=PHOTOGRAPH.curve,
    luma_weights=(0.299, 0.114),
)
# Tuned for PSNR in the log domain. One lossless channel has no other error, so stronger compression pays off in full.
MEASUREMENT = Style(
    gamma=0.6,
    least_epsilon=0.03,
    coarse_weight=3.0,
    ramp=6,
    low_pass_weight=3.0,
    curve=CurveStyle(equalisation=1 / 3, smoothing=0.06, least_slope=0.08, most_contrast=4000.0, most_tilt=0.2),
)


def coarsely_quantised(bits: int) -> Style:
    """The fewer the bits, the more the finest detail must be amplified for expansion to shrink its rounding errors."""
    weight = 3 * 1.15 ** (8 - bits)
    curve = CurveStyle(equalisation=0.5, smoothing=0.06, least_slope=0.15, most_contrast=4000.0, most_tilt=0.2)
    return Style(
        gamma=0.8, least_epsilon=0.3, coarse_weight=weight, ramp=4, low_pass_weight=weight, curve=curve, bits=bits
    )
