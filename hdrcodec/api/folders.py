"""Finds the images in a folder."""

from collections.abc import Iterator
from pathlib import Path

from hdrcodec.files.table import STILL_EXTENSIONS


def files_in(source: Path, out_dir: Path | None = None) -> Iterator[tuple[Path, Path]]:
    """Each image file, and its path under the output folder."""
    if not source.is_dir():
        yield source, Path(source.name)
        return
    yield from (pair for pair in _files_below(source, out_dir) if pair[0].suffix.lower() in STILL_EXTENSIONS)


def passed_over(source: Path, out_dir: Path | None = None) -> list[Path]:
    """The files of a folder that `files_in` leaves out for their extension, by their paths within it."""
    return [
        relative for _, relative in _files_below(source, out_dir) if relative.suffix.lower() not in STILL_EXTENSIONS
    ]


def _files_below(folder: Path, out_dir: Path | None) -> Iterator[tuple[Path, Path]]:
    """Except hidden ones, and earlier outputs."""
    outputs = None if out_dir is None or out_dir.resolve() == folder.resolve() else out_dir.resolve()
    for path in sorted(folder.rglob("*"), key=lambda path: path.parts):  # Windows paths would ignore letter case
        relative = path.relative_to(folder)
        hidden = any(part.startswith(".") for part in relative.parts)
        is_output = outputs and folder.resolve() in outputs.parents and outputs in path.resolve().parents
        if path.is_file() and not hidden and not is_output:
            yield path, relative
