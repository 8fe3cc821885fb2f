"""The caller's word on how to read a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hdrcodec.core.checks import check_choice, check_range
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits

TRANSFERS = ("linear", "srgb", "pq", "hlg")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """A method that has options for reading extends this."""

    layer: str | None = None
    transfer: str | None = None
    primaries: str | Sequence[float] | None = None
    white_nits: float | None = None
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        if self.white_nits is not None:
            check_range("white_nits", self.white_nits, 1, 10_000)
        if self.transfer is not None:
            check_choice("transfer", self.transfer, TRANSFERS)

    def check_against(self, facts: dict[str, Any]) -> None:
        """Refuses an option that this kind of file would silently ignore."""
        if self.white_nits and facts.get("transfer") not in ("pq", "hlg"):
            raise HdrCodecError("white_nits applies only to PQ and HLG files")
        if self.layer and "layers" not in facts:
            raise HdrCodecError("layer applies only to EXR files")
        if (self.transfer or self.primaries is not None) and facts["method"]:
            raise HdrCodecError("this file's HDR data fixes its transfer and primaries")
