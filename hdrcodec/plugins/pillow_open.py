"""Opens HDR files in Pillow as the ordinary pictures they are, with `.hdr()` added."""

from importlib import import_module
from typing import IO, Any

import numpy as np
from PIL import AvifImagePlugin, Image, ImageFile, JpegImagePlugin, PngImagePlugin, TiffImagePlugin, WebPImagePlugin

from hdrcodec.api.pictures.history import GREY_MODES, History, OpenedFile, Step, history_of, set_history
from hdrcodec.api.reading import read
from hdrcodec.core.colour.cicp import HDR_TRANSFERS
from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.metadata.exif import made_upright, orientation_of
from hdrcodec.core.metadata.xmp import NOTE, without, without_attachments
from hdrcodec.core.storage import name_of
from hdrcodec.files.heif.boxes import parse_heif
from hdrcodec.files.heif.pictures import HeifPicture
from hdrcodec.files.signatures import JPEG_MAGIC, PNG_MAGIC, TIFF_MAGICS, is_webp


class HdrFile(ImageFile.ImageFile):
    file_bytes: bytes

    def hdr(self, **options: Any) -> HdrImage:
        """The HDR image in the file, whatever has since been done to this picture. `options` are those of `read`."""
        with error_context(name_of(self.filename)):
            return read(self.file_bytes, **options)

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> tuple[str, tuple[int, int, float, float]] | None:
        history, (width, height) = history_of(self), self.size
        result = super().draft(mode, size)
        if history and result:
            arguments = {"mode": mode, "size": size, "factor": (width / result[1][2], height / result[1][3])}
            set_history(self, history.then(Step("draft", arguments, self.size)))
        return result

    def __getstate__(self) -> list[Any]:
        return [*super().__getstate__(), self.file_bytes]

    def __setstate__(self, state: list[Any]) -> None:
        self.file_bytes = state[-1]
        super().__setstate__(state[:-1])


class HdrJpegFile(HdrFile, JpegImagePlugin.JpegImageFile):
    pass


class HdrTiffFile(HdrFile, TiffImagePlugin.TiffImageFile):
    pass


class HdrPngFile(HdrFile, PngImagePlugin.PngImageFile):
    pass


class HdrWebPFile(HdrFile, WebPImagePlugin.WebPImageFile):
    pass


class HdrAvifFile(HdrFile, AvifImagePlugin.AvifImageFile):
    pass


class HdrHeicFile(HdrFile):
    format, format_description = "HEIF", "HEIC with a gain map"

    def _open(self) -> None:
        assert self.fp is not None
        heif = parse_heif(self.fp.read())
        picture = HeifPicture.primary_of(heif)
        self._size, self._mode = picture.shown_size, "RGBA" if picture.has_alpha else "RGB"
        metadata = {"icc_profile": picture.icc, "exif": made_upright(heif.exif), "xmp": heif.xmp}
        self.info.update({name: value for name, value in metadata.items() if value})

    def load(self) -> Any:
        if self._im is None:
            picture = HeifPicture.primary_of(parse_heif(self.file_bytes))
            samples = picture.shown_samples(DEFAULT_LIMITS)
            alpha = [] if samples.alpha is None else [(samples.alpha >> samples.bits - 8).astype(np.uint8)]
            self.im = Image.fromarray(np.dstack([samples.codes(), *alpha])).convert(self.mode).im
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
        return Image.Image.load(self)


def open_hdr_file(stream: IO[bytes], filename: str | bytes) -> HdrFile:
    data = stream.read()
    stream.seek(0)
    image = _class_for(data)(stream, filename)
    if isinstance(packet := image.info.get("xmp"), bytes):
        # Otherwise a saved copy would announce a map, or more XMP, that it lacks.
        image.info["xmp"] = without(without_attachments(packet), NOTE)
    image.file_bytes = data
    file = OpenedFile(
        data=data,
        name=name_of(filename) or None,
        size=image.size,
        orientation=1 if isinstance(image, HdrTiffFile) else orientation_of(image.info.get("exif")),
        is_grey=image.mode in GREY_MODES,
        icc=image.info.get("icc_profile"),
    )
    set_history(image, History(file=file))
    return image


def _class_for(data: bytes) -> type[HdrFile]:
    for magic, kind in ((JPEG_MAGIC, HdrJpegFile), (TIFF_MAGICS, HdrTiffFile), (PNG_MAGIC, HdrPngFile)):
        if data.startswith(magic):
            return kind
    if is_webp(data):
        return HdrWebPFile
    try:
        picture = HeifPicture.primary_of(parse_heif(data))
        if picture.kind == "AVIF":
            return HdrAvifFile
        if picture.tags.transfer not in HDR_TRANSFERS:
            return HdrHeicFile
        signal_class: type[HdrFile] = import_module("hdrcodec.plugins.pillow_heic").HdrSignalHeicFile
    except (HdrCodecError, ImportError) as error:
        raise SyntaxError(str(error)) from error  # Pillow's signal to try its next opener
    return signal_class
