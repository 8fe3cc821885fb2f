"""The exact method's options."""

from dataclasses import dataclass
from typing import Any

from hdrcodec.core.errors import OptionError, check_choice, check_range
from hdrcodec.methods.options import EncodeOptions, option


@dataclass(frozen=True, kw_only=True)
class ExactOptions(EncodeOptions):
    lossless: bool = option(False, "keep every bit", action="store_true")
    max_error: float | None = option(
        None, "keep each sample within this share of itself, or within these counts", type=float, metavar="E"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("value for lossless", self.lossless, (True, False))
        if self.max_error is not None:
            check_range("max_error", self.max_error, 0, 2**24)
        if self.lossless and self.max_error:
            raise OptionError("lossless allows no error, so max_error contradicts it")


def kept_in_edits(parameters: dict[str, Any], container: str) -> dict[str, Any]:
    look = {"look": parameters["look"]} if "look" in parameters else {}
    return look | {"max_error": parameters["max_error"]}
