"""Raw frames: from a camera's file, or from a scene exposed onto a simulated sensor."""

import io
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.camera.profile import CameraProfile
from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.primaries import conversion, to_xyz
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.develop import BAYER_PATTERNS
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.planes import finite_pixels, sample_step
from hdrcodec.core.threads import over_strips
from hdrcodec.files.raw.developing import orientation_of_raw, white_level_of

_F_NUMBER = 4
_METERED_PERCENTILE, _METERED_LEVEL = 99.9, 0.9  # where the highlights go, as a fraction of saturation
_SATURATION_LUX_SECONDS = 78  # times ISO, and 0.65 is the fraction of light that a lens delivers (ISO 12232)


@dataclass(frozen=True, kw_only=True)
class RawFrame:
    counts: NDArray[np.uint16]
    pattern: str
    black_levels: tuple[int, ...]  # for each place in the pattern
    white_level: int
    white_balance: Doubles
    colour_matrix: Doubles  # from balanced camera RGB to Rec.709
    white: float  # the pixel value of a saturated sensor
    iso: int
    seconds: float
    orientation: int = 1
    taken: datetime | None = None

    def __post_init__(self) -> None:
        if min(self.counts.shape) < 3:
            raise HdrCodecError(f"a sensor needs at least 3x3 pixels, not {self.counts.shape[1]}x{len(self.counts)}")

    @property
    def packed_bytes(self) -> int:
        return -(-self.counts.size * self.white_level.bit_length() // 8)


def expose(scene: HdrImage, profile: CameraProfile, ev: float, iso: int | None, seed: int) -> RawFrame:
    pixels, iso = finite_pixels(scene.pixels), iso or profile.base_iso
    height, width, channels = pixels.shape
    balance = np.array(profile.white_balance) / min(profile.white_balance)
    to_rec709 = conversion(scene.primaries, "rec709")
    to_camera = np.linalg.solve(profile.colour_matrix, to_rec709) if channels == 3 else np.ones((3, 1))
    step = sample_step(height, width)
    brightest = np.einsum("ij,yxj->yxi", to_camera, pixels[::step, ::step]).max(axis=2)
    white = (float(np.percentile(brightest, _METERED_PERCENTILE).clip(0)) or 1.0) / _METERED_LEVEL / 2**ev
    # A higher ISO saturates the converter with fewer electrons.
    saturation, white_level = profile.full_well * profile.base_iso / iso, 2**profile.bits - 1
    counts = np.empty((height, width), np.uint16)

    def read_out(top: int, bottom: int) -> None:
        for place, colour in enumerate(map("RGB".index, profile.pattern)):
            sites = np.s_[top + place // 2 : bottom : 2, place % 2 :: 2]
            light = np.einsum("j,yxj->yx", to_camera[colour] / balance[colour] / white, pixels[sites])
            noise = np.random.default_rng([seed, top, place])
            electrons = np.minimum(noise.poisson(light.clip(0, 4) * saturation), 2 * saturation) + noise.normal(
                0, profile.read_noise, light.shape
            )
            counts[sites] = np.rint(
                profile.black_level + electrons / saturation * (white_level - profile.black_level)
            ).clip(0, white_level)

    over_strips(read_out, height, width)
    return RawFrame(
        counts=counts,
        pattern=profile.pattern,
        black_levels=(profile.black_level,) * 4,
        white_level=white_level,
        white_balance=balance,
        colour_matrix=np.array(profile.colour_matrix),
        white=white,
        iso=iso,
        seconds=_SATURATION_LUX_SECONDS / iso * _F_NUMBER**2 / (0.65 * white * SDR_WHITE_NITS),
    )


def read_raw(data: bytes, ev: float) -> RawFrame:
    rawpy = import_extra("raw", "reading a camera's raw file")
    with (
        wrapping_errors("neither an HDR image nor a raw file that LibRaw reads"),
        rawpy.imread(io.BytesIO(data)) as raw,
    ):
        DEFAULT_LIMITS.check(raw.sizes.raw_width, raw.sizes.raw_height)
        (pattern, sites), white_level = _pattern(raw), white_level_of(raw)
        counts = np.array(raw.raw_image_visible, np.uint16, order="C")
        black_levels = tuple(int(raw.black_level_per_channel[site]) for site in sites)
        as_shot = raw.camera_whitebalance[:3]
        balance = np.array(as_shot if min(as_shot) > 0 else raw.daylight_whitebalance[:3])
        if not (balance.min() > 0 and balance.max() < 16 * balance.min() and 2 * max(black_levels) < white_level):
            raise HdrCodecError("the raw file has no usable white balance or white level")
        # Expose the geometric mean as mid-grey. Whatever the sensor recorded above SDR white is then the HDR range.
        typical = np.exp(np.log(np.maximum(counts[::7, ::7] - float(np.mean(black_levels)), 1)).mean()) / white_level
        return RawFrame(
            counts=counts,
            pattern=pattern,
            black_levels=black_levels,
            white_level=white_level,
            white_balance=balance / balance.min(),
            colour_matrix=_colour_matrix(raw),
            white=float(max(0.18 / typical, 1) * 2**ev),
            iso=round(raw.other.iso_speed),
            seconds=float(raw.other.shutter_speed),
            orientation=orientation_of_raw(raw),
            taken=raw.other.timestamp if raw.other.timestamp and raw.other.timestamp.year > 1970 else None,
        )


def _pattern(raw: Any) -> tuple[str, list[int]]:
    pattern, sites = "not a 2x2 mosaic", list[int]()
    with suppress(NotImplementedError):
        if raw.raw_pattern is not None and raw.raw_pattern.shape == (2, 2):
            sites = [raw.raw_color(raw.sizes.top_margin + y, raw.sizes.left_margin + x) for y in (0, 1) for x in (0, 1)]
            pattern = "".join(chr(raw.color_desc[site]) for site in sites)
    if pattern not in BAYER_PATTERNS:
        raise HdrCodecError(f"unsupported sensor pattern ({pattern}); only {', '.join(BAYER_PATTERNS)} are supported")
    return pattern, sites


def _colour_matrix(raw: Any) -> Doubles:
    if raw.color_matrix.any():
        return np.array(raw.color_matrix[:, :3], np.float64)
    to_camera = raw.rgb_xyz_matrix[:3] @ to_xyz("rec709")
    if not to_camera.any():
        raise HdrCodecError("the raw file has no colour matrix")
    return np.asarray(np.linalg.inv(to_camera / to_camera.sum(axis=1, keepdims=True)), np.float64)
