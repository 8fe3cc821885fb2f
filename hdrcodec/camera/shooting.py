"""One shot, from its source to the card."""

import os
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from time import perf_counter

from numpy.typing import ArrayLike

from hdrcodec.api.reading import read
from hdrcodec.camera.card import Card
from hdrcodec.camera.comparison import compare_with_ordinary
from hdrcodec.camera.firmware import Developer, Firmware
from hdrcodec.camera.profile import BUILT_IN, CameraProfile, load_profile
from hdrcodec.camera.sensor import RawFrame, expose, read_raw
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, check_range, check_whole, error_context
from hdrcodec.core.image import HdrImage, as_image
from hdrcodec.core.metadata.exif import upright
from hdrcodec.files.raw.recognition import is_raw
from hdrcodec.files.table import FORMATS, STILL_EXTENSIONS

DEFAULT_RAM = 64_000_000
_UNSET_CLOCK = datetime(2000, 1, 1)
_LEAST_DEFAULT_SIZE = 32_000  # a tiny frame's EXIF alone would pass a third of its raw size


@dataclass(frozen=True, kw_only=True)
class Shot:
    path: Path
    bytes: int
    raw_bytes: int  # the frame, packed
    seconds: dict[str, float]  # by stage: sensor, develop, encode, card
    peak_memory: int  # the firmware's arrays and buffers, beyond the raw frame
    comparison: dict[str, float] | None = None


def shoot(
    source: storage.PathLike | HdrImage | ArrayLike,
    card: storage.PathLike,
    *,
    profile: storage.PathLike = BUILT_IN[0],
    method: str | None = None,
    quality: int | None = None,
    ev: float = 0,
    iso: int | None = None,
    seed: int = 0,
    time: datetime | None = None,
    ram: int = DEFAULT_RAM,
    max_size: int | None = None,
    capacity: int | None = None,
    compare: bool = False,
) -> Shot:
    """Takes one picture of a raw file or an HDR scene, and stores it on the card, a folder.

    Args:
        profile: "full-frame", "compact" or a TOML file. `method` and `quality` override it.
        ev: exposure compensation, in stops.
        iso: of the simulated sensor.
        seed: of the sensor's noise.
        time: for EXIF, unless a raw file has its own. By default it is the source file's.
        ram: bytes of working memory beyond the raw frame.
        max_size: bytes a file, by default a third of the packed raw frame.
        capacity: of the card, in bytes.
        compare: also put an ordinary JPEG of the same size, and a picture of both, in the card's MISC folder.
    """
    settings = load_profile(profile)
    quality = settings.quality if quality is None else quality
    settings = replace(settings, method=method or settings.method, quality=quality)
    for name, size in (("ram", ram), ("max_size", max_size), ("capacity", capacity)):
        check_whole(name, 1 if size is None else size, 1, 2**62)
    with error_context(storage.name_of(source)):
        start = perf_counter()
        frame = _capture(source, settings, ev, iso, seed)
        if time is None and isinstance(source, str | os.PathLike):
            time = datetime.fromtimestamp(Path(source).stat().st_mtime, UTC)
        max_size = max_size or max(frame.packed_bytes // 3, _LEAST_DEFAULT_SIZE)
        firmware = Firmware(profile=settings, ram=ram, max_size=max_size, ev=ev, time=time or _UNSET_CLOCK)
        developer = Developer(frame)
        for library in ("imagecodecs", "piexif", "PIL.ImageOps", "PIL.JpegImagePlugin"):
            import_module(library)  # now, so that code does not count as working memory
        captured = perf_counter()
        with _peak_memory() as peak:
            data = firmware.encode(frame, developer)
        encoded = perf_counter()
        path = Card(Path(card), capacity).store(data)
    encoding = encoded - captured - developer.seconds
    seconds = {"sensor": captured - start, "develop": developer.seconds, "encode": encoding}
    seconds["card"] = perf_counter() - encoded
    shot = Shot(path=path, bytes=len(data), raw_bytes=frame.packed_bytes, seconds=seconds, peak_memory=peak[0])
    if not compare:
        return shot
    result = compare_with_ordinary(_developed(frame).pixels, data)
    for ending, content in (("ordinary.jpg", result.ordinary), ("compared.png", result.sheet)):
        storage.save(Path(card, "MISC", f"{path.parent.name[:3]}-{path.stem}-{ending}"), content, make_folders=True)
    return replace(shot, comparison=result.figures)


def develop(
    source: storage.PathLike | HdrImage | ArrayLike,
    *,
    profile: storage.PathLike = BUILT_IN[0],
    ev: float = 0,
    iso: int | None = None,
    seed: int = 0,
) -> HdrImage:
    """The frame as the firmware develops it, before any compression."""
    settings = load_profile(profile)
    with error_context(storage.name_of(source)):
        return _developed(_capture(source, settings, ev, iso, seed))


def _developed(frame: RawFrame) -> HdrImage:
    return HdrImage(upright(Developer(frame).strip(0, len(frame.counts)), frame.orientation))


def _capture(
    source: storage.PathLike | HdrImage | ArrayLike, profile: CameraProfile, ev: float, iso: int | None, seed: int
) -> RawFrame:
    check_range("ev", ev, -16, 16)
    check_whole("seed", seed, 0, 2**63)
    if iso is not None:
        check_whole("iso", iso, profile.base_iso, 1024 * profile.base_iso)
    if not isinstance(source, str | os.PathLike):
        return expose(as_image(source), profile, ev, iso, seed)
    data = storage.load(source)
    # LibRaw also knows a few files by their size alone, so it is offered whatever has no image's name.
    if not is_raw(data) and Path(source).suffix.lower() in STILL_EXTENSIONS - {*FORMATS["raw"].extensions}:
        return expose(read(data), profile, ev, iso, seed)
    if iso is not None:
        raise HdrCodecError("a raw file's ISO cannot be changed; --ev makes it brighter")
    return read_raw(data, ev)


@contextmanager
def _peak_memory() -> Iterator[list[int]]:
    was_tracing, peak = tracemalloc.is_tracing(), [0]
    tracemalloc.start()
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    try:
        yield peak
        peak[0] = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()
