"""What stored samples mean: by a file's tags, by the caller's word, or by a stated assumption."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour import transfer as curves
from hdrcodec.core.colour.icc import SIGNALS, IccProfile, read_profile
from hdrcodec.core.colour.primaries import Primaries, identify, luminance_weights
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.repair import finite_pixels
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import plain_facts
from hdrcodec.files.options import ReadOptions
from hdrcodec.files.samples import without_negatives

# The code points of ITU-T H.273.
PRIMARIES_BY_CODE: dict[int, Primaries] = {
    1: "rec709",
    5: (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, 0.3127, 0.3290),
    6: (0.63, 0.34, 0.31, 0.595, 0.155, 0.07, 0.3127, 0.3290),
    9: "rec2020",
    10: "xyz",
    11: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.314, 0.351),
    12: "p3",
}
_TRANSFERS_BY_CODE = {1: "srgb", 6: "srgb", 8: "linear", 13: "srgb", 14: "srgb", 15: "srgb", 16: "pq", 18: "hlg"}
_UNSPECIFIED, PQ = 2, 16


@dataclass(frozen=True)
class Tags:
    """None where a file does not say."""

    transfer: str | IccProfile | None = None
    primaries: Primaries | None = None


def cicp_tags(primaries: int, transfer: int) -> Tags:
    if primaries not in (*PRIMARIES_BY_CODE, 0, _UNSPECIFIED) or transfer not in (*_TRANSFERS_BY_CODE, 0, _UNSPECIFIED):
        raise HdrCodecError(f"unsupported colour tags: primaries {primaries}, transfer {transfer} (ITU-T H.273)")
    return Tags(_TRANSFERS_BY_CODE.get(transfer), PRIMARIES_BY_CODE.get(primaries))


def icc_tags(icc: bytes | None) -> Tags:
    if not icc:
        return Tags()
    if (place := icc.find(b"cicp\0\0\0\0", 132)) > 0 and icc[place + 9 : place + 10] in (b"\x10", b"\x12"):
        return cicp_tags(icc[place + 8], icc[place + 9])
    profile = read_profile(icc)
    is_linear = bool(profile.curve) and np.allclose(profile.curve, SIGNALS, atol=1e-3)
    return Tags("linear" if is_linear else profile if profile.curve else "srgb", profile.primaries)


@dataclass(frozen=True)
class Meaning:
    transfer: str | IccProfile
    primaries: Primaries
    assumed: tuple[str, ...]
    white_nits: float | None

    def facts(self, format: str, width: int, height: int, channels: int) -> dict[str, Any]:
        facts = plain_facts(format, width, height, channels, self.primaries)
        transfer = self.transfer if isinstance(self.transfer, str) else "icc"
        return facts | {"transfer": transfer, "assumed": list(self.assumed)}

    def light(self, samples: NDArray[Any], bits: int | None) -> NDArray[Any]:
        """`bits` is None for floats. Linear samples keep their own scale."""
        if self.transfer == "linear":
            return samples
        named = {"srgb": curves.srgb_to_linear, "pq": curves.pq_to_linear, "hlg": curves.hlg_to_scene}
        curve: Any = self.transfer.linear if isinstance(self.transfer, IccProfile) else named[self.transfer]
        with np.errstate(all="ignore"):
            if bits is not None and bits <= 16 and samples.dtype.kind == "u":
                light: Floats = curve(np.linspace(0, 1, 1 << bits)).astype(np.float32).take(samples, mode="clip")
            else:
                light = curve(samples / (2.0**bits - 1 if bits else 1)).astype(np.float32)
        if self.transfer == "hlg":
            weights = luminance_weights(self.primaries) if light.shape[2] == 3 else np.ones(1)
            light *= curves.hlg_display_gain(light @ weights.astype(np.float32))[..., None]
        if self.white_nits:
            light *= np.float32(curves.SDR_WHITE_NITS / self.white_nits)
        return light


def settle(tags: Tags, options: ReadOptions, *, channels: int, usual: str = "linear") -> Meaning:
    """The caller's word overrides the tags. `usual` is the transfer that an untagged file of this kind has."""
    transfer = options.transfer or tags.transfer
    primaries = identify(options.primaries) if options.primaries is not None else tags.primaries
    default = "rec2020" if transfer in ("pq", "hlg") else "rec709"
    assumed = ([] if transfer else [f"{usual} transfer"]) + (
        [] if primaries or channels == 1 else [f"{default} primaries"]
    )
    return Meaning(transfer or usual, primaries or default, tuple(assumed), options.white_nits)


def check_is_deep(kind: str, bits: int, meaning: Meaning, options: ReadOptions) -> None:
    if bits <= 8 and not options.transfer and meaning.transfer not in ("pq", "hlg"):
        raise HdrCodecError(f"a plain {kind} of {bits} bits: it holds no HDR data")


def to_pq(image: HdrImage, bits: int) -> tuple[NDArray[np.uint16], int]:
    """Full-range codes, height x width x channels, and the code point of their primaries."""
    pixels = finite_pixels(image.pixels)
    primaries = image.primaries if image.primaries in ("rec709", "p3") and pixels.min() >= 0 else "rec2020"
    pixels = without_negatives(np.atleast_3d(HdrImage(pixels, image.primaries).to_primaries(primaries).pixels), "PQ")
    if bright := int((pixels.max(axis=2) > curves.PQ_PEAK * 1.0001).sum()):
        warn(f"PQ ends at 10,000 cd/m2, so {bright} brighter pixels were clipped; EXR keeps them")
    codes = np.empty(pixels.shape, np.uint16)

    def fill(top: int, bottom: int) -> None:
        codes[top:bottom] = np.rint(curves.linear_to_pq(pixels[top:bottom]) * ((1 << bits) - 1))

    over_strips(fill, *pixels.shape[:2])
    return codes, next(code for code, name in PRIMARIES_BY_CODE.items() if name == primaries)
