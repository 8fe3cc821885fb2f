"""The names of numbered frames, such as frames/%04d.exr."""

import re
from pathlib import Path

from hdrcodec.core.errors import HdrCodecError

_NUMBER = re.compile(r"%(?:0\d{1,2})?d")


def numbered(pattern: Path, number: int) -> Path:
    return pattern.with_name(_NUMBER.sub(lambda found: found[0] % number, pattern.name, count=1))


def frame_numbers(pattern: Path) -> range:
    found = _NUMBER.search(pattern.name)
    if not found:
        raise HdrCodecError("neither a video nor a pattern such as frames/%04d.exr", str(pattern))
    name = re.compile(re.escape(pattern.name[: found.start()]) + r"(\d{1,9})" + re.escape(pattern.name[found.end() :]))
    matches = (name.fullmatch(path.name) for path in pattern.parent.glob("*"))
    numbers = sorted(int(match[1]) for match in matches if match and numbered(pattern, int(match[1])).name == match[0])
    if not numbers:
        raise HdrCodecError("no files match", str(pattern))
    for expected, number in enumerate(numbers, numbers[0]):
        if number != expected:
            raise HdrCodecError(f"frame {expected} is missing", str(numbered(pattern, expected)))
    return range(numbers[0], numbers[-1] + 1)
