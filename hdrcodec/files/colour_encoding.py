"""The colour encoding of stored samples. Every reader passes its tags here; docs/files.md gives their precedence."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour import transfer as curves
from hdrcodec.core.colour.cicp import HDR_TRANSFERS, PRIMARIES_BY_CODE, TRANSFERS_BY_CODE, UNSPECIFIED
from hdrcodec.core.colour.icc import IccProfile, stated_primaries
from hdrcodec.core.colour.icc_lookup import LookupProfile, exact_profile
from hdrcodec.core.colour.icc_signals import hdr_signal
from hdrcodec.core.colour.primaries import Primaries, identify, luminance_weights
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import ReadOptions, upright_image
from hdrcodec.files.info import ImageInfo

_MOST_SIGNAL, _SIGNAL_ENTRIES = 1.25, 5121  # narrow-range codes reach 1.096, and more through their colour


@frozen
class Unsupported:
    """A tag that we cannot follow. It is an error unless the caller overrides it."""

    what: str


@frozen
class Tags:
    """None where a file does not say."""

    transfer: str | IccProfile | LookupProfile | Unsupported | None = None
    primaries: Primaries | Unsupported | None = None
    premultiplied: bool | None = None
    unit: float | None = None  # the light that a linear sample of 1 stands for
    peak: float = 1.0  # the light of a full signal, where the transfer is neither PQ nor HLG
    keeps_integer_scale: bool = False  # linear integer samples are not normalised, whatever the other tags say


def cicp_tags(primaries: int, transfer: int, icc: bytes | None = None) -> Tags:
    """A profile beside the code points prevails, unless those name PQ or HLG."""
    if icc and TRANSFERS_BY_CODE.get(transfer) not in HDR_TRANSFERS:
        return icc_tags(icc)
    what = "{} (ITU-T H.273)".format
    return Tags(
        None if transfer in UNSPECIFIED else TRANSFERS_BY_CODE.get(transfer, Unsupported(what(transfer))),
        None if primaries in UNSPECIFIED else PRIMARIES_BY_CODE.get(primaries, Unsupported(what(primaries))),
    )


def icc_tags(icc: bytes | None, *, otherwise: str = "srgb") -> Tags:
    """A profile that cannot be read gets a warning, and the transfer `otherwise`."""
    if not icc:
        return Tags()
    try:
        if signal := hdr_signal(icc):
            return Tags(*signal)
        profile = exact_profile(icc)
    except HdrCodecError as error:
        warn(f"{error}; {'sRGB' if otherwise == 'srgb' else 'linear Rec.709'} is assumed")
        return Tags(otherwise, "rec709", keeps_integer_scale=True)
    if isinstance(profile, LookupProfile):
        return Tags(profile, profile.primaries)
    return Tags("linear" if profile.is_linear else profile if profile.curve else "srgb", profile.primaries)


@frozen(kw_only=True)
class ColourEncoding:
    transfer: str | IccProfile | LookupProfile
    primaries: Primaries
    premultiplied: bool | None
    unit: float | None
    peak: float
    is_normalised: bool  # the greatest linear integer sample stands for 1
    assumed: tuple[str, ...]
    white_nits: float | None

    @property
    def is_hdr_signal(self) -> bool:
        return self.transfer in ("pq", "hlg")

    def info(self, format: str, width: int, height: int, channels: int) -> ImageInfo:
        transfer = self.transfer if isinstance(self.transfer, str) else "icc"
        return ImageInfo(format, width, height, channels, self.primaries, transfer, self.assumed)

    def image(
        self,
        samples: NDArray[Any],
        bits: int | None = None,
        *,
        alpha: NDArray[Any] | None = None,
        orientation: int = 1,
        exif: bytes | None = None,
        xmp: bytes | None = None,
    ) -> HdrImage:
        """`samples` are height x width x channels. They and `alpha` have `bits`, which is None for floats."""
        top = np.float32(2.0**bits - 1 if bits else 1)
        alpha = None if alpha is None else alpha / top
        if alpha is not None and self.premultiplied and self.transfer != "linear":
            # Alpha was applied to the signal, so it has to come off before the curve does.
            cover = np.where(alpha > 0, alpha, np.float32(1))[..., None]
            light = self.light(samples / (top * cover), None) * cover
        else:
            light = self.light(samples, bits)
        return upright_image(light, self.primaries, orientation, alpha, exif, xmp, self.premultiplied)

    def light(self, samples: NDArray[Any], bits: int | None) -> NDArray[Any]:
        if self.transfer == "linear":
            unit = self.unit or (1 / (2.0**bits - 1) if bits and self.is_normalised else None)
            unit = unit if self.peak == 1 else (unit or 1) * self.peak
            with np.errstate(over="ignore", invalid="ignore"):
                return samples if unit is None else (samples * np.float64(unit)).astype(np.float32)
        curve = self._curve
        is_small = bits is not None and bits <= 16 and samples.dtype.kind == "u"
        is_small &= not isinstance(self.transfer, LookupProfile)  # which mixes the channels
        table = curve(np.linspace(0, 1, 1 << bits)).astype(np.float32) if bits and is_small else None
        light: Floats = np.empty(samples.shape, np.float32)

        def fill(top: int, bottom: int) -> None:
            rows, out = samples[top:bottom], light[top:bottom]
            with np.errstate(all="ignore"):
                if table is None:
                    out[:] = curve(rows / (2.0**bits - 1 if bits else 1))
                else:
                    pointwise.translate_deep(rows, table, out)
                self._to_display(out)

        over_strips(fill, *samples.shape[:2])
        return light

    def light_of_signal(self, planes: Floats) -> Floats:
        """Like `light`, for planes of a video's signal, which may pass 1. It uses a table for speed."""
        if self.transfer == "linear":  # on a 16-bit scale, like any other untagged integer samples
            integers = np.rint(planes.clip(0, 1) * np.float32(65535))
            return np.dstack(list(planes if self.is_normalised else integers))
        table = self._curve(np.linspace(0, _MOST_SIGNAL, _SIGNAL_ENTRIES)).astype(np.float32)
        light: Floats = np.dstack(list(pointwise.look_up(planes, table, 0, _MOST_SIGNAL)))
        self._to_display(light)
        return light

    @property
    def _curve(self) -> Callable[[Doubles], NDArray[Any]]:
        if isinstance(self.transfer, str):
            return {"srgb": curves.srgb_to_linear, "pq": curves.pq_to_linear, "hlg": curves.hlg_to_scene}[self.transfer]
        return self.transfer.linear if isinstance(self.transfer, IccProfile) else self.transfer.light

    def _to_display(self, light: Floats) -> None:
        """Applies HLG's display gain, the file's peak and the caller's white level, in place."""
        if self.peak != 1 and not self.is_hdr_signal:
            light *= np.float32(self.peak)
        if self.transfer == "hlg":
            weights = luminance_weights(self.primaries) if light.shape[2] == 3 else np.ones(1)
            light *= curves.hlg_display_gain(pointwise.weigh(light, weights.astype(np.float32)))[..., None]
        if self.white_nits:
            light *= np.float32(curves.SDR_WHITE_NITS / self.white_nits)


def resolve_tags(tags: Tags, options: ReadOptions, *, channels: int, usual: str = "linear") -> ColourEncoding:
    """The caller's options override the tags. `usual` is the transfer that an untagged file of this kind has."""
    transfer = options.transfer or tags.transfer
    primaries = identify(options.primaries) if options.primaries is not None else tags.primaries
    if isinstance(tags.transfer, LookupProfile) and options.transfer and options.primaries is None:
        primaries = stated_primaries(tags.transfer.icc)  # those of the samples, not of the light that it would give
    if isinstance(transfer, Unsupported):
        raise HdrCodecError(f"unsupported colour tags: transfer {transfer.what}; --transfer says how to read it")
    if isinstance(primaries, Unsupported):
        if channels == 3:
            raise HdrCodecError(f"unsupported colour tags: primaries {primaries.what}; --primaries says what they are")
        primaries = None
    default = "rec2020" if (transfer or usual) in ("pq", "hlg") else "rec709"
    assumed = [] if transfer else [f"{usual} transfer"]
    assumed += [] if primaries or channels == 1 else [f"{default} primaries"]
    return ColourEncoding(
        transfer=transfer or usual,
        primaries=primaries or default,
        premultiplied=tags.premultiplied,
        unit=tags.unit,
        peak=tags.peak,
        is_normalised=tags.transfer == "linear" and not tags.keeps_integer_scale,
        assumed=tuple(assumed),
        white_nits=options.white_nits,
    )


def check_is_deep(kind: str, bits: int, encoding: ColourEncoding, options: ReadOptions) -> None:
    if bits <= 8 and not options.transfer and not encoding.is_hdr_signal and encoding.peak <= 1:
        raise HdrCodecError(f"a plain {kind} of {bits} bits: it holds no HDR data; --transfer srgb reads it as it is")
