"""Converts one file or many, on any executor. The commands share its jobs."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from pathlib import Path
from threading import Condition, Lock
from typing import Any

from hdrcodec.api.editing import closest_format, edit
from hdrcodec.api.folders import files_in
from hdrcodec.api.geometry import Geometry
from hdrcodec.api.info import still_info
from hdrcodec.api.opening import open_source
from hdrcodec.api.reading import read
from hdrcodec.api.tonemap import tonemapped_file
from hdrcodec.api.writing import serialise
from hdrcodec.core import storage
from hdrcodec.core.errors import (
    HdrCodecError,
    OptionError,
    check_choice,
    collecting_warnings,
    error_context,
)
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.threads import thread_count
from hdrcodec.files.table import FORMATS, format_of

_READ_OPTIONS = signature(read).parameters.keys() - {"source"}
_MOST_PIXELS_AT_ONCE = 50_000_000  # about 2 GB


@dataclass(frozen=True)
class Product:
    data: bytes
    assumed: tuple[str, ...] = ()  # colour properties that the source does not state


def _convert_file(source: storage.Source, format: str, **options: Any) -> Product:
    reading = _take_reading(options)
    fit = reading.pop("fit", None)
    opened = open_source(source, **reading)
    # A supplied base must be resized together with the image. Otherwise it is quicker to read the image small.
    is_read_small = options.get("sdr") is None and options.get("resize") is None
    image = Geometry(fit=fit if is_read_small else None).of_opened(opened, options.get("limits", DEFAULT_LIMITS))
    return Product(serialise(image, format, fit=fit, **options), opened.info.assumed)


def _edit_file(source: storage.Source, format: str, **options: Any) -> Product:
    return Product(edit(source, format=format, **options))


def _tonemap_file(
    source: storage.Source, format: str, *, operator: str = "subband", strip: bool | str = False, **options: Any
) -> Product:
    image = read(source, **_take_reading(options))
    options.pop("limits", None)
    return Product(tonemapped_file(image, format, operator, options, strip))


JOBS: dict[str, Callable[..., Product]] = {"write": _convert_file, "edit": _edit_file, "tonemap": _tonemap_file}


@dataclass(frozen=True)
class Outcome:
    source: Path
    target: Path
    status: str  # "written", "skipped" or "failed"
    error: str | None = None
    warnings: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()  # colour properties that the source does not state


def batch(
    sources: Iterable[storage.PathLike] | storage.PathLike,
    out_dir: storage.PathLike,
    *,
    job: str | None = None,
    extension: str | None = ".jpg",
    executor: Executor | None = None,
    force: bool = False,
    skip_existing: bool = False,
    progress: Callable[[Outcome, int], None] | None = None,
    **options: Any,
) -> list[Outcome]:
    """Reads files, and folders of them, and writes each to `out_dir`. One bad file does not stop the rest.

    `job` is "write", "edit" or "tonemap", and `options` are that function's and those of `read`. By default it is
    "write", or "edit" if there is a crop, a rotation or a flip. With an `extension` of None, each file keeps its own
    where it can. By default files share the cores, up to 50 megapixels at a time.
    Workers of an `executor` must see the same paths.
    `progress` is called with each outcome as it arrives, and the total number of files.
    """
    job = job or ("edit" if options.keys() & {"crop", "rotate", "flip"} else "write")
    check_choice("job", job, JOBS)
    if extension is not None:
        extension = "." + extension.lstrip(".")
        format_of("output" + extension)
    given = [sources] if isinstance(sources, str | os.PathLike) else sources
    plan = _plan([Path(source) for source in given], Path(out_dir), extension, force, skip_existing, options)
    outcomes = list(plan)
    for index, outcome in _run(plan, partial(_outcome_of, job=job, options=options), executor):
        outcomes[index] = outcome
        if progress:
            progress(outcome, len(plan))
    return outcomes


def _take_reading(options: dict[str, Any]) -> dict[str, Any]:
    """Moves the options of `read` out of `options`. The limits stay too, because writing also needs them."""
    return {name: options[name] if name == "limits" else options.pop(name) for name in options.keys() & _READ_OPTIONS}


def _plan(
    sources: list[Path], out_dir: Path, extension: str | None, force: bool, skip_existing: bool, options: dict[str, Any]
) -> list[Outcome]:
    """An outcome for each file. Those that are still to be converted have the status "written"."""
    plan = [
        Outcome(path, out_dir / relative.with_suffix(extension or _output_extension(path)), "written")
        for source in sources
        for path, relative in files_in(source, out_dir)
    ]
    taken = {_key(each.source): f"the input {each.source}" for each in plan}
    claims = Counter(_key(each.target) for each in plan)
    # A file that cannot be read must not keep its output's name from another.
    plan = [_if_readable(each, options) if claims[_key(each.target)] > 1 else each for each in plan]
    for index, outcome in sorted(enumerate(plan), key=lambda pair: _is_raw(pair[1].source)):
        if outcome.status == "failed":
            continue
        source, target = outcome.source, outcome.target
        if _key(target) in taken and _is_raw(source):  # cameras give a raw file and its JPEG one name
            target = target.with_stem(f"{target.stem}-{source.suffix[1:]}")
        outcome = replace(outcome, target=target)
        if (key := _key(target)) in taken:
            outcome = replace(outcome, status="failed", error=f"{source}: {target} would overwrite {taken[key]}")
        elif os.path.lexists(target) and skip_existing:
            outcome = replace(outcome, status="skipped")
        elif os.path.lexists(target) and not force:
            outcome = replace(outcome, status="failed", error=f"{target}: already exists; force replaces it")
        taken.setdefault(key, f"the output of {source}")
        plan[index] = outcome
    return plan


def _key(path: Path) -> str:
    """Many disks ignore letter case."""
    return os.path.realpath(path).casefold()


def _is_raw(path: Path) -> bool:
    return path.suffix.lower() in FORMATS["raw"].extensions


def _if_readable(outcome: Outcome, options: dict[str, Any]) -> Outcome:
    reading = {name: options[name] for name in options.keys() & _READ_OPTIONS - {"fit"}}
    try:
        with error_context(str(outcome.source)), collecting_warnings():
            open_source(outcome.source, **reading)
    except OptionError:
        raise
    except HdrCodecError as error:
        return replace(outcome, status="failed", error=str(error))
    return outcome


def _output_extension(path: Path) -> str:
    """The input's own, except that a format we cannot write back, such as raw or a phone's HEIC, becomes JPEG."""
    with suppress(HdrCodecError), collecting_warnings():
        extensions = FORMATS[closest_format(still_info(path))].extensions
        return path.suffix if path.suffix.lower() in extensions else extensions[0]
    return ".jpg"  # the file will fail, with its own error


def _run(
    plan: list[Outcome], convert: Callable[[Outcome], Outcome], executor: Executor | None
) -> Iterator[tuple[int, Outcome]]:
    todo = {index: job for index, job in enumerate(plan) if job.status == "written"}
    yield from ((index, job) for index, job in enumerate(plan) if index not in todo)
    if executor is None:
        budget = _PixelBudget()
        with ThreadPoolExecutor(thread_count(), "hdrcodec-file") as pool:
            yield from _completed(todo, partial(budget.run, convert), pool)
    else:
        yield from _completed(todo, convert, executor)


class _PixelBudget:
    """Lets conversions start only while their pictures together are small enough. A larger one runs alone."""

    def __init__(self) -> None:
        self._in_use, self._changed, self._turn = 0, Condition(), Lock()

    def run(self, convert: Callable[[Outcome], Outcome], job: Outcome) -> Outcome:
        with self._turn:  # or small files could keep a large one waiting for ever
            pixels = _pixels_of(job.source)
            with self._changed:
                self._changed.wait_for(lambda: not self._in_use or self._in_use + pixels <= _MOST_PIXELS_AT_ONCE)
                self._in_use += pixels
        try:
            return convert(job)
        finally:
            with self._changed:
                self._in_use -= pixels
                self._changed.notify_all()


def _pixels_of(path: Path) -> int:
    with suppress(HdrCodecError), collecting_warnings():
        info = still_info(path)
        return info.width * info.height
    return _MOST_PIXELS_AT_ONCE // 4  # it may yet be read, with the caller's options


def _completed(
    todo: dict[int, Outcome], convert: Callable[[Outcome], Outcome], executor: Executor
) -> Iterator[tuple[int, Outcome]]:
    futures = {executor.submit(convert, job): index for index, job in todo.items()}
    try:
        for future in as_completed(futures):
            job, error = todo[futures[future]], future.exception()
            if isinstance(error, OptionError | TypeError):  # a mistake in the call, which every file would repeat
                raise error
            outcome = replace(job, status="failed", error=f"{job.source}: {error!r}") if error else future.result()
            yield futures[future], outcome
    finally:
        for future in futures:
            future.cancel()


def _outcome_of(outcome: Outcome, job: str, options: dict[str, Any]) -> Outcome:
    with collecting_warnings() as warnings:
        try:
            with error_context(str(outcome.source)):
                product = JOBS[job](outcome.source, format_of(str(outcome.target)), **options)
            storage.save(outcome.target, product.data, make_folders=True)
            outcome = replace(outcome, assumed=product.assumed)
        except OptionError:
            raise
        except HdrCodecError as error:
            outcome = replace(outcome, status="failed", error=str(error))
    return replace(outcome, warnings=tuple(warnings))
