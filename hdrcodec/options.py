"""The choices that callers make, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hdrcodec.core.checks import check_choice, check_range, check_whole
from hdrcodec.core.errors import HdrCodecError, OptionError
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits

METHODS = ("compand", "sidecar", "gainmap")
TRANSFERS = ("linear", "srgb", "pq", "hlg")
RECOVERIES = ("linear", "curve", "advanced")
BANKS = ("tent", "haar-decimated")
EFFORTS = ("fast", "default", "thorough")
CONTAINERS = ("jpeg", "tiff")
SAMPLE_TYPES = ("float32", "float16", "uint16")
DEFAULT_QUALITY = 90
MOST_SCALE = 32


@dataclass(frozen=True, kw_only=True)
class EncodeOptions:
    method: str
    container: str = "jpeg"
    quality: float = DEFAULT_QUALITY
    effort: str = "default"
    scale: int | None = None
    standalone: bool = False
    bank: str = BANKS[0]
    bits: int = 8
    keep_base: bool = True
    strip: bool = False
    rounds: int | None = None  # of the search; by default as many as it needs
    aim_at: int | None = None  # bytes of a baseline JPEG, for which the quality is lowered
    give_up_at: int | None = None  # likewise
    repack: bool = False  # nothing was asked for that a gain map would have to be coded again to give
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("container", self.container, CONTAINERS)
        check_range("quality", self.quality, 1, 100)
        check_choice("effort", self.effort, EFFORTS)
        if self.scale is not None:
            check_whole("scale", self.scale, 1, MOST_SCALE)
        self._only_for("scale", self.scale is not None, "sidecar", "gainmap")
        if self.method == "gainmap" and self.container != "jpeg":
            raise OptionError("gain maps are standard only in JPEG; use the sidecar method for TIFF")
        check_choice("bank", self.bank, BANKS)
        check_whole("bits", self.bits, 3, 8)
        self._only_for("bank", self.bank != BANKS[0], "compand")
        self._only_for("bits", self.bits != 8, "compand")
        if self.bits != 8 and self.container != "tiff":
            raise OptionError("fewer than 8 bits need a TIFF: JPEG would not keep the levels")
        self._only_for("standalone", self.standalone, "sidecar")

    def _only_for(self, name: str, given: bool, *methods: str) -> None:
        if given and self.method not in methods:
            raise OptionError(f"{name} applies to the {' or '.join(methods)} method, not to {self.method}")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    recovery: str | None = None
    preview: bool = False
    headroom: float | None = None
    layer: str | None = None
    transfer: str | None = None
    primaries: str | Sequence[float] | None = None
    white_nits: float | None = None
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        if self.recovery is not None:
            check_choice("recovery", self.recovery, RECOVERIES)
        if self.headroom is not None:
            check_range("headroom", self.headroom, 0, 128)
        if self.white_nits is not None:
            check_range("white_nits", self.white_nits, 1, 10_000)
        if self.transfer is not None:
            check_choice("transfer", self.transfer, TRANSFERS)

    def check_against(self, facts: dict[str, Any]) -> None:
        """Refuses an option that this kind of file would silently ignore."""
        for given, applies, complaint in (
            (
                self.recovery or self.preview,
                facts["method"] == "sidecar",
                "recovery and preview apply only to files with a sidecar",
            ),
            (self.headroom is not None, facts["method"] == "gainmap", "headroom applies only to files with a gain map"),
            (self.white_nits, facts.get("transfer") in ("pq", "hlg"), "white_nits applies only to PQ and HLG files"),
            (self.layer, facts["format"] == "exr", "layer applies only to EXR files"),
            (
                self.transfer or self.primaries is not None,
                not facts["method"],
                "this file's HDR data fixes its transfer and primaries",
            ),
        ):
            if given and not applies:
                raise HdrCodecError(complaint)
