"""The options that only the exact method takes."""

from hdrcodec.core.errors import OptionError, check_choice, check_range
from hdrcodec.core.frozen import frozen
from hdrcodec.methods.method import option


def error_bound(text: str) -> float:
    number, percent, rest = text.strip().partition("%")
    return float(number) / 100 if percent and not rest else float(text)


@frozen(kw_only=True)
class ExactOptions:
    lossless: bool = option(False, "keep every bit", action="store_true")
    max_error: float | None = option(
        None,
        "the largest error: relative for floats (0.01 or 1%%), absolute for integers",
        type=error_bound,
        metavar="E",
    )

    def __post_init__(self) -> None:
        check_choice("value for lossless", self.lossless, (True, False))
        if self.max_error is not None:
            check_range("max_error", self.max_error, 0, 2**24)
        if self.lossless and self.max_error:
            raise OptionError("lossless allows no error, so max_error contradicts it")
