"""Getting bytes from wherever they are, and putting them in place whole or not at all."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import IO, TypeAlias

from hdrcodec.errors import HdrCodecError

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | bytes | bytearray | memoryview | IO[bytes]
Target: TypeAlias = PathLike | IO[bytes]


def name_of(place: object) -> str | None:
    name = place if isinstance(place, str | os.PathLike) else getattr(place, "name", None)
    return os.fsdecode(name) if isinstance(name, str | os.PathLike) else None


def load(source: Source) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise TypeError(f"expected a path, bytes or a binary file, not {type(source).__name__}")
    try:
        return Path(source).read_bytes() if isinstance(source, str | os.PathLike) else bytes(source.read())
    except OSError as error:
        raise HdrCodecError(f"cannot be read: {error.strerror or error}", name_of(source)) from error


def save(target: Target, data: bytes) -> None:
    try:
        if not isinstance(target, str | os.PathLike):
            target.write(data)
        elif (path := Path(target)).exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device must not be replaced
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise HdrCodecError(f"cannot be written: {error.strerror or error}", name_of(target)) from error


def _replace(path: Path, data: bytes) -> None:
    scratch = path.with_name(f".hdrcodec-{os.urandom(8).hex()}.part")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            scratch.chmod(stat.S_IMODE(path.stat().st_mode))
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
