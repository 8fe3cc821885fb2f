"""A memory card in the DCF layout."""

import re
from dataclasses import dataclass
from pathlib import Path

from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError

_FOLDER, _FILE = re.compile(r"([1-9]\d\d)(\w{5})"), re.compile(r"\w{4}(\d{4})\.\w+")
_OUR_FOLDERS = "HDRCC"


class CardFullError(HdrCodecError):
    pass


@dataclass(frozen=True)
class Card:
    root: Path
    capacity: int | None

    def store(self, data: bytes) -> Path:
        try:
            used = sum(path.stat().st_size for path in self.root.rglob("*") if path.is_file()) if self.capacity else 0
            path = self._next_path()
        except OSError as error:
            raise HdrCodecError(f"the card cannot be read: {error.strerror}", str(self.root)) from error
        if self.capacity is not None and used + len(data) > self.capacity:
            free = max(self.capacity - used, 0)
            raise CardFullError(
                f"the card is full: the shot needs {len(data):,} bytes, and {free:,} are free", str(self.root)
            )
        storage.save(path, data, make_folders=True, overwrite=False)
        return path

    def _next_path(self) -> Path:
        """After the highest number, so that gaps are never refilled. Other cameras' numbers are not reused either."""
        images = self.root / "DCIM"
        matches = ((_FOLDER.fullmatch(path.name), path) for path in images.glob("*"))
        folders = [(int(match[1]), match[2].upper() == _OUR_FOLDERS, path) for match, path in matches if match]
        number, is_ours, folder = max(folders, default=(99, False, images))
        files = folder.glob("*") if is_ours else ()
        last = max((int(m[1]) for path in files if (m := _FILE.fullmatch(path.name))), default=0)
        if not is_ours or last == 9999:
            if number == 999:
                raise CardFullError("the card is full: its folder numbers have run out", str(self.root))
            folder, last = images / f"{number + 1}{_OUR_FOLDERS}", 0
        return folder / f"HDRC{last + 1:04}.JPG"
