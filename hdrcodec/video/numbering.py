"""The names of numbered frames, such as frames/%04d.exr or frame.####.exr."""

import re
from pathlib import Path

from hdrcodec.core.errors import HdrCodecError

_PRINTF = re.compile(r"%(?:0\d{1,2})?d")
_HASHES = re.compile(r"#{1,20}(?![#\d])(?=[^#]*$)")  # the last run, but not as in "take#2"


def numbered(pattern: Path, number: int) -> Path:
    if (found := _place_of_number(pattern)) is None:
        return pattern
    digits = found[0] % number if found.re is _PRINTF else f"{number:0{len(found[0])}}"
    return pattern.with_name(pattern.name[: found.start()] + digits + pattern.name[found.end() :])


def frame_numbers(pattern: Path) -> range:
    found = _place_of_number(pattern)
    if not found:
        raise HdrCodecError("neither a video nor a pattern such as frames/%04d.exr or frame.####.exr", str(pattern))
    name = re.compile(re.escape(pattern.name[: found.start()]) + r"(\d{1,9})" + re.escape(pattern.name[found.end() :]))
    matches = (name.fullmatch(path.name) for path in pattern.parent.glob("*"))
    numbers = sorted(int(match[1]) for match in matches if match and numbered(pattern, int(match[1])).name == match[0])
    if not numbers:
        raise HdrCodecError("no files match", str(pattern))
    for expected, number in enumerate(numbers, numbers[0]):
        if number != expected:
            raise HdrCodecError(f"frame {expected} is missing", str(numbered(pattern, expected)))
    return range(numbers[0], numbers[-1] + 1)


def _place_of_number(pattern: Path) -> re.Match[str] | None:
    return _PRINTF.search(pattern.name) or _HASHES.search(pattern.name)
