"""The options that only compand takes."""

from hdrcodec.core.errors import check_choice, check_whole
from hdrcodec.core.frozen import frozen
from hdrcodec.core.subbands.pyramid import TENT, WINDOWS
from hdrcodec.methods.method import option


@frozen(kw_only=True)
class CompandOptions:
    bank: str = option(TENT.name, f"compand's filter bank (default: {TENT.name})", choices=tuple(WINDOWS))
    bits: int = option(8, "compand to 3 to 8 bits, in a TIFF", type=int, metavar="N")

    def __post_init__(self) -> None:
        check_choice("bank", self.bank, tuple(WINDOWS))
        check_whole("bits", self.bits, 3, 8)
