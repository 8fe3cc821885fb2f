"""The compand method's options."""

from dataclasses import dataclass
from typing import Any

from hdrcodec.core.errors import OptionError, check_choice, check_whole
from hdrcodec.core.subbands.pyramid import TENT, WINDOWS
from hdrcodec.methods.options import EncodeOptions, option


@dataclass(frozen=True, kw_only=True)
class CompandOptions(EncodeOptions):
    bank: str = option(TENT.name, f"compand's filter bank (default: {TENT.name})", choices=tuple(WINDOWS))
    bits: int = option(8, "compand to 3 to 8 bits, in a TIFF", type=int, metavar="N")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("bank", self.bank, tuple(WINDOWS))
        check_whole("bits", self.bits, 3, 8)
        if self.bits != 8 and self.container != "tiff":
            raise OptionError("fewer than 8 bits need a TIFF: JPEG would not keep the levels")
        if self.needs_compact_look and self.look == "natural":
            raise OptionError("bits and bank belong to the compact look, not the natural one")
        if self.needs_compact_look and self.stops is not None and self.look is None:
            raise OptionError("exposure needs the natural look, and bits and bank belong to the compact one")

    @property
    def needs_compact_look(self) -> bool:
        return self.bits != 8 or self.bank != TENT.name


def kept_in_edits(parameters: dict[str, Any], container: str) -> dict[str, Any]:
    return {
        "look": parameters["look"],
        "bank": parameters["bank"],
        "bits": parameters["bits"] if container == "tiff" else 8,
    }
