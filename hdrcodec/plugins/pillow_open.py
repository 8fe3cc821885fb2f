"""Opens HDR files in Pillow as the ordinary pictures they are, with `.hdr()` added."""

from typing import IO, Any

from PIL import AvifImagePlugin, Image, ImageFile, JpegImagePlugin, PngImagePlugin, TiffImagePlugin, WebPImagePlugin

from hdrcodec.api.reading import read
from hdrcodec.core.errors import error_context
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.metadata.exif import made_upright
from hdrcodec.core.metadata.xmp import without_attachments
from hdrcodec.core.storage import name_of
from hdrcodec.files.heif.boxes import parse_heif
from hdrcodec.files.heif.pictures import HeifPicture
from hdrcodec.files.signatures import APPLE_HEIC_MAP, JPEG_MAGIC, PNG_MAGIC, TIFF_MAGICS, is_webp


class HdrFile(ImageFile.ImageFile):
    file_bytes: bytes

    def hdr(self, **options: Any) -> HdrImage:
        """The HDR image in the file, whatever has since been done to this picture. `options` are those of `read`."""
        with error_context(name_of(self.filename)):
            return read(self.file_bytes, **options)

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
    format, format_description = "HEIF", "HEIC with an Apple gain map"

    def _open(self) -> None:
        assert self.fp is not None
        heif = parse_heif(self.fp.read())
        picture = HeifPicture.primary_of(heif)
        self._size, self._mode = picture.shown_size, "RGB"
        metadata = {"icc_profile": picture.icc, "exif": made_upright(heif.exif), "xmp": heif.xmp}
        self.info.update({name: value for name, value in metadata.items() if value})

    def load(self) -> Any:
        if self._im is None:
            picture = HeifPicture.primary_of(parse_heif(self.file_bytes))
            self.im = Image.fromarray(picture.shown_samples(DEFAULT_LIMITS).codes()).im
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
        return Image.Image.load(self)


def open_hdr_file(stream: IO[bytes], filename: str | bytes) -> HdrFile:
    data = stream.read()
    stream.seek(0)
    image = _class_for(data)(stream, filename)
    if isinstance(packet := image.info.get("xmp"), bytes):
        image.info["xmp"] = without_attachments(packet)  # or a saved copy would announce a map that it lacks
    image.file_bytes = data
    return image


def _class_for(data: bytes) -> type[HdrFile]:
    for magic, kind in ((JPEG_MAGIC, HdrJpegFile), (TIFF_MAGICS, HdrTiffFile), (PNG_MAGIC, HdrPngFile)):
        if data.startswith(magic):
            return kind
    return HdrWebPFile if is_webp(data) else HdrHeicFile if APPLE_HEIC_MAP in data else HdrAvifFile
