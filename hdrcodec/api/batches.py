"""Converts many files, on any executor."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace
from inspect import signature
from pathlib import Path
from typing import Any

from hdrcodec.api.reading import read
from hdrcodec.api.writing import serialise
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, collecting_warnings, naming
from hdrcodec.files.table import STILL_EXTENSIONS, format_of

_READ_OPTIONS = signature(read).parameters.keys()


@dataclass(frozen=True)
class Outcome:
    source: Path
    target: Path
    status: str  # "written", "skipped" or "failed"
    error: str | None = None
    warnings: tuple[str, ...] = ()


def batch(
    sources: Iterable[storage.PathLike] | storage.PathLike,
    out_dir: storage.PathLike,
    *,
    extension: str = ".jpg",
    executor: Executor | None = None,
    force: bool = False,
    skip_existing: bool = False,
    progress: Callable[[Outcome, int], None] | None = None,
    **options: Any,
) -> list[Outcome]:
    """Reads files, and folders of them, and writes each to `out_dir`. One bad file does not stop the rest.

    `options` are those of `read` and `write`. Workers of an `executor` must see the same paths.
    `progress` is called with each outcome as it arrives, and the total number of files.
    """
    extension = "." + extension.lstrip(".")
    format_of("output" + extension)
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    plan = _plan([Path(source) for source in listed], Path(out_dir), extension, force, skip_existing)
    outcomes = list(plan)
    for index, outcome in _run(plan, options, executor):
        outcomes[index] = outcome
        if progress:
            progress(outcome, len(plan))
    return outcomes


def _plan(sources: list[Path], out_dir: Path, extension: str, force: bool, skip_existing: bool) -> list[Outcome]:
    """An outcome for each file. Those that are still to be converted have the status "written"."""
    pairs = [
        (path, out_dir / relative.with_suffix(extension))
        for source in sources
        for path, relative in _files(source, out_dir)
    ]
    # Many disks ignore letter case.
    taken = {os.path.realpath(source).casefold(): f"the input {source}" for source, _ in pairs}
    plan = []
    for source, target in pairs:
        outcome, key = Outcome(source, target, "written"), os.path.realpath(target).casefold()
        if key in taken:
            outcome = replace(outcome, status="failed", error=f"{source}: {target} would overwrite {taken[key]}")
        elif os.path.lexists(target) and skip_existing:
            outcome = replace(outcome, status="skipped")
        elif os.path.lexists(target) and not force:
            outcome = replace(outcome, status="failed", error=f"{target}: already exists; force replaces it")
        taken.setdefault(key, f"the output of {source}")
        plan.append(outcome)
    return plan


def _files(source: Path, out_dir: Path) -> Iterator[tuple[Path, Path]]:
    """Each file, and its place under the output folder."""
    if not source.is_dir():
        yield source, Path(source.name)
        return
    outputs = None if out_dir.resolve() == source.resolve() else out_dir.resolve()
    for path in sorted(source.rglob("*")):
        relative = path.relative_to(source)
        hidden = any(part.startswith(".") for part in relative.parts)
        is_output = outputs and source.resolve() in outputs.parents and outputs in path.resolve().parents
        if path.suffix.lower() in STILL_EXTENSIONS and path.is_file() and not hidden and not is_output:
            yield path, relative


def _run(plan: list[Outcome], options: dict[str, Any], executor: Executor | None) -> Iterator[tuple[int, Outcome]]:
    todo = {index: job for index, job in enumerate(plan) if job.status == "written"}
    yield from ((index, job) for index, job in enumerate(plan) if index not in todo)
    if executor is None:
        yield from ((index, _convert(job, options)) for index, job in todo.items())
        return
    futures = {executor.submit(_convert, job, options): index for index, job in todo.items()}
    try:
        for future in as_completed(futures):
            job, error = plan[futures[future]], future.exception()
            if isinstance(error, OptionError | TypeError):  # a mistake in the call, which every file would repeat
                raise error
            yield (
                futures[future],
                replace(job, status="failed", error=f"{job.source}: {error!r}") if error else future.result(),
            )
    finally:
        for future in futures:
            future.cancel()


def _convert(job: Outcome, options: dict[str, Any]) -> Outcome:
    reading = {name: value for name, value in options.items() if name in _READ_OPTIONS}
    writing = {name: value for name, value in options.items() if name not in reading or name == "limits"}
    with collecting_warnings() as warnings:
        try:
            with naming(str(job.source)):
                data = serialise(read(job.source, **reading), format_of(str(job.target)), **writing)
            storage.save(job.target, data, make_folders=True)
        except OptionError:
            raise
        except HdrCodecError as error:
            job = replace(job, status="failed", error=str(error))
    return replace(job, warnings=tuple(warnings))
