"""The sizes that `resize` and `fit` ask for."""

import re
from collections.abc import Sized
from dataclasses import dataclass
from typing import TypeAlias

from hdrcodec.core.checks import check_range, check_whole
from hdrcodec.core.errors import OptionError

Size: TypeAlias = tuple[int | None, int | None] | str
"""A width and a height, either of which may be None; or text such as "800x600", "800x", "x600" or "50%"."""
LARGEST = 2**31 - 1


@dataclass(frozen=True)
class WantedSize:
    width: int | None = None
    height: int | None = None
    share: float | None = None

    @classmethod
    def of(cls, name: str, size: Size) -> "WantedSize":
        if isinstance(size, str):
            if name == "resize" and (found := re.fullmatch(r"(\d{1,6}(?:\.\d*)?|\.\d+)%", size)):
                check_range("resize's percentage", float(found[1]), 1e-3, 1e5)
                return cls(share=float(found[1]) / 100)
            if not (found := re.fullmatch(r"(\d{1,9})?[xX](\d{1,9})?", size)):
                forms = "WxH, Wx, xH or a percentage" if name == "resize" else "WxH, Wx or xH"
                raise OptionError(f"{name} must be {forms}, not {size!r}")
            size = int(found[1]) if found[1] else None, int(found[2]) if found[2] else None
        if not isinstance(size, Sized) or len(size) != 2 or all(side is None for side in size):
            raise OptionError(f"{name} must be (width, height)")
        for part, side in zip(("width", "height"), size, strict=True):
            check_whole(f"{name} {part}", 1 if side is None else side, 1, LARGEST)
        return cls(*size)

    def resized(self, width: int, height: int) -> tuple[int, int]:
        """A side that is not given follows the other."""
        if self.width and self.height:
            return self.width, self.height
        return _scaled(width, height, self.share or self._fitting_share(width, height))

    def fitted(self, width: int, height: int) -> tuple[int, int]:
        """The same shape inside this box, and never larger than it was."""
        return _scaled(width, height, min(self._fitting_share(width, height), 1))

    def _fitting_share(self, width: int, height: int) -> float:
        return min(most / side for most, side in ((self.width, width), (self.height, height)) if most)


def _scaled(width: int, height: int, share: float) -> tuple[int, int]:
    return max(int(width * share + 0.5), 1), max(int(height * share + 0.5), 1)
