"""Reads and writes HDR files as float32 arrays through imageio."""

from collections.abc import Iterator
from contextlib import suppress
from inspect import signature
from typing import Any

import numpy as np
from imageio.config import PluginConfig, known_extensions, known_plugins
from imageio.core.imopen import imopen
from imageio.core.request import URI_FILENAME, InitializationError, IOMode, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3
from numpy.typing import NDArray

import hdrcodec
from hdrcodec.core import storage
from hdrcodec.core.errors import OptionError, error_context, warn
from hdrcodec.core.image import has_transparency
from hdrcodec.core.metadata.exif import as_stored
from hdrcodec.files.signatures import TIFF_MAGICS
from hdrcodec.files.sniff import carries_hdr
from hdrcodec.files.table import CONTAINERS, FORMATS

NAME = "hdrcodec"
_TURNING, _WITHOUT_EFFECT = ("rotate", "exifrotate"), ("writeable_output", "apply_gamma")
_ONLY_FOR_HDR = {"method", "sdr", "look", "exposure", "lossless", "max_error"}
_ONLY_READ = ("png", "webp")
_CONTAINERS = {suffix: container for container in CONTAINERS for suffix in FORMATS[container].extensions}


class HdrPlugin(PluginV3):
    """imageio picks a writer before it shows the array, so arrays that are not HDR are passed to the usual one."""

    def __init__(self, request: Request, **kwargs: Any) -> None:
        super().__init__(request)
        self._accepted = False  # a plugin that declines must leave the shared request open
        self._fallback: Any = None
        self._fallback_options = kwargs
        if request.mode.io_mode is IOMode.write:
            self._accepted = request.extension in _CONTAINERS
        else:
            with suppress(OSError, AttributeError, ValueError):
                self._accepted = request.get_file() is not None and carries_hdr(request.get_file())
        if not self._accepted:
            raise InitializationError("not a file with HDR data")
        self._data = request.get_file().read() if request.mode.io_mode is IOMode.read else b""

    def read(self, *, index: Any = 0, to_primaries: Any = "rec709", **options: Any) -> NDArray[Any]:
        """An array cannot name its primaries, so it is in Rec.709 unless `to_primaries` names others or is None."""
        if _is_for_the_usual_reader(options):
            with self._usual_reader() as reader:
                return np.asarray(reader.read(**options, **({} if index == 0 else {"index": index})))
        _check_index(index)
        is_upright = False not in [options.pop(name, None) for name in _TURNING]
        with error_context(self._path):
            image = hdrcodec.read(self._data, **options)
            if has_transparency(image):
                warn("the array has no alpha channel; hdrcodec.read gives it")
        pixels = (image if to_primaries is None else image.to_primaries(to_primaries)).pixels
        if not is_upright:
            with self._usual_reader() as reader:
                pixels = as_stored(pixels, int(reader.metadata(index=0, exclude_applied=False).get("Orientation", 1)))
        return pixels[None] if index is ... else pixels

    def iter(self, **options: Any) -> Iterator[NDArray[Any]]:
        yield self.read(**options)

    def properties(self, index: Any = 0, **options: Any) -> ImageProperties:
        options.pop("to_primaries", None)
        if _is_for_the_usual_reader(options) or options.get("fit"):
            pixels = self.read(index=index, **options)
            return ImageProperties(pixels.shape, pixels.dtype, 1 if index is ... else None, is_batch=index is ...)
        details = self.metadata(index)
        shape = (details["height"], details["width"], 3)[: 3 if details["channels"] == 3 else 2]
        if index is ...:
            return ImageProperties((1, *shape), np.dtype(np.float32), n_images=1, is_batch=True)
        return ImageProperties(shape, np.dtype(np.float32))

    def metadata(self, index: Any = 0, exclude_applied: bool = True) -> dict[str, Any]:
        """What the usual plugin says, and what `info` does. `primaries` are those of the array that `read` gives."""
        _check_index(index)
        with error_context(self._path):
            details = hdrcodec.info(self._data)
        usual = {}
        with suppress(Exception), self._usual_reader() as reader:  # it may not know the format
            usual = reader.metadata(index=0, exclude_applied=exclude_applied)
        return usual | details | {"primaries": "rec709", "file_primaries": details["primaries"]}

    def write(self, ndimage: Any, **options: Any) -> bytes | None:
        container = _CONTAINERS[self.request.extension]
        if not _is_for_us(ndimage, container, options):
            result: bytes | None = self._usual_writer().write(ndimage, **options)
            return result
        from hdrcodec.plugins.pillow_keywords import ENCODE_OPTIONS, PILLOW_KEYWORDS, with_keywords

        if unknown := options.keys() - {*ENCODE_OPTIONS, *PILLOW_KEYWORDS, "is_batch", "format"}:
            raise TypeError(f"writing HDR takes no keyword {min(unknown)!r}")
        ours = {name: options.pop(name) for name in options.keys() & ENCODE_OPTIONS}
        if isinstance(ours.get("quality"), str):  # one of Pillow's presets
            options["quality"] = ours.pop("quality")
        with error_context(self._path):
            data = hdrcodec.encode(ndimage, container=container, **ours)
            data = with_keywords(data, {name: options[name] for name in options.keys() & PILLOW_KEYWORDS})
        storage.save(self._path or self.request.get_file(), data)
        return data if self.request.raw_uri == "<bytes>" else None

    def close(self) -> None:
        if self._fallback is not None:
            self._fallback.close()
        elif self._accepted:
            self.request.finish()

    def __getattr__(self, name: str) -> Any:
        """What `imageio.v2.get_writer` and others expect of the usual writer."""
        if name.startswith("_") or self.request.mode.io_mode is IOMode.read:
            raise AttributeError(name)
        return getattr(self._usual_writer(), name)

    @property
    def _path(self) -> str | None:
        return str(self.request.filename) if self.request._uri_type == URI_FILENAME else None

    def _usual_reader(self) -> Any:
        return imopen(self._data, "r", plugin="tifffile" if self._data.startswith(TIFF_MAGICS) else "pillow")

    def _usual_writer(self) -> Any:
        names = (name for format in known_extensions[self.request.extension] for name in format.priority)
        while self._fallback is None:
            if (name := next(names, None)) is None:
                raise OSError(f"no imageio plugin can write {self.request.extension} files")
            with suppress(ImportError, InitializationError):
                if name != NAME:
                    plugin: Any = known_plugins[name].plugin_class
                    self._fallback = plugin(self.request, **self._fallback_options)
        return self._fallback


def _is_for_us(ndimage: Any, container: str, options: dict[str, Any]) -> bool:
    """Float TIFFs are already written losslessly, so they are encoded only on request. JPEG has no floats."""
    if isinstance(ndimage, hdrcodec.HdrImage) or options.keys() & _ONLY_FOR_HDR:
        return True
    is_float = isinstance(ndimage, np.ndarray) and ndimage.dtype.kind == "f"
    return is_float and ("quality" in options if container == "tiff" else "mode" not in options)


def _is_for_the_usual_reader(options: dict[str, Any]) -> bool:
    """Its keywords, such as `mode`, ask for the 8-bit picture."""
    ours = options.keys() & signature(hdrcodec.read).parameters.keys()
    theirs = [name for name in options.keys() - ours - {*_TURNING, *_WITHOUT_EFFECT} if options[name] is not None]
    if ours and theirs:
        raise OptionError(f"{theirs[0]} asks for the 8-bit picture, and {min(ours)} for the HDR image")
    if not theirs:
        for name in options.keys() - ours - {*_TURNING}:
            del options[name]
    return bool(theirs)


def _check_index(index: Any) -> None:
    if index not in (0, -1, None, ...):
        raise IndexError(f"an HDR file holds one image, so it has no index {index}")


def install() -> None:
    if NAME in known_plugins:
        return
    others = dict(known_plugins)
    known_plugins.clear()  # without an extension to go by, imageio asks plugins in this order
    known_plugins.update({NAME: PluginConfig(NAME, HdrPlugin.__name__, __name__), **others})
    for suffix in (*_CONTAINERS, *(each for name in _ONLY_READ for each in FORMATS[name].extensions)):
        for format in known_extensions.get(suffix, ()):
            format.priority.insert(0, NAME)
