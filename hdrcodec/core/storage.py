"""Getting bytes from wherever they are, and putting them in place whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

from hdrcodec.core.errors import HdrCodecError

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | bytes | bytearray | memoryview | IO[bytes]
Target: TypeAlias = PathLike | IO[bytes]

_OPEN_FILES = Path("/proc/self/fd")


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


def start_of(source: object) -> bytes:
    """The first bytes of an ordinary file, and none for anything else."""
    with suppress(OSError):
        if isinstance(source, str | os.PathLike) and Path(source).is_file():
            with Path(source).open("rb") as file:
                return file.read(1024)
    return b""


def path_of(file: IO[bytes]) -> str:
    """A path to a file from `replacing`, for a library that opens files itself."""
    return file.name if isinstance(file.name, str) else str(_OPEN_FILES / str(file.fileno()))


def save(target: Target, data: bytes, *, make_folders: bool = False, overwrite: bool = True) -> None:
    try:
        if not isinstance(target, str | os.PathLike):
            target.write(data)
        elif (path := Path(target)).exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device must not be replaced
        else:
            if make_folders:
                path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path, overwrite=overwrite) as file:
                file.write(data)
    except OSError as error:
        raise HdrCodecError(f"cannot be written: {error.strerror or error}", name_of(target)) from error


@contextmanager
def replacing(path: Path, *, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only if the block ends well."""
    path = path.resolve()
    scratch = path.with_name(f".hdrcodec-{os.urandom(8).hex()}.part")
    try:
        nameless = _nameless_file(path.parent)
        with nameless or scratch.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless:
                _give_name(file, scratch)
        with suppress(FileNotFoundError, PermissionError):
            scratch.chmod(stat.S_IMODE(path.stat().st_mode))
        if not overwrite:
            path.touch(exist_ok=False)  # claims the name, even on a disk without hard links
        scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.chmod(stat.S_IRUSR | stat.S_IWUSR)  # Windows does not delete a read-only file
        scratch.unlink(missing_ok=True)


def _nameless_file(folder: Path) -> IO[bytes] | None:
    """An O_TMPFILE file where Linux offers one, so that even a killed process leaves nothing behind."""
    with suppress(AttributeError, OSError):
        if _OPEN_FILES.is_dir():
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    return None


def _give_name(file: IO[bytes], path: Path) -> None:
    folder = os.open(_OPEN_FILES, os.O_RDONLY)
    try:
        os.link(str(file.fileno()), path, src_dir_fd=folder, follow_symlinks=True)
    finally:
        os.close(folder)
