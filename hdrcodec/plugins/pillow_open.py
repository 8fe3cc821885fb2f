"""Opens HDR files in Pillow as the ordinary pictures they are, with `.hdr()` added."""

from typing import IO, Any

from PIL import Image, ImageFile, JpegImagePlugin, TiffImagePlugin

from hdrcodec import api
from hdrcodec.containers import jpeg, tiff
from hdrcodec.containers.sniff import carries_hdr
from hdrcodec.errors import naming
from hdrcodec.image import HdrImage
from hdrcodec.storage import name_of

PLUGIN_ID = "HDRCODEC"
MARK = "hdrcodec"  # an `info` key, which Pillow hands on to edited copies


class HdrFile(ImageFile.ImageFile):
    file_bytes: bytes

    def hdr(self, **options: Any) -> HdrImage:
        """The HDR image in the file, whatever has since been done to this picture. `options` are those of `read`."""
        with naming(name_of(self.filename)):
            return api.read(self.file_bytes, **options)

    def __getstate__(self) -> list[Any]:
        return [*super().__getstate__(), self.file_bytes]

    def __setstate__(self, state: list[Any]) -> None:
        self.file_bytes = state[-1]
        super().__setstate__(state[:-1])


class HdrJpegFile(HdrFile, JpegImagePlugin.JpegImageFile):
    pass


class HdrTiffFile(HdrFile, TiffImagePlugin.TiffImageFile):
    pass


def _open(stream: IO[bytes], filename: str | bytes) -> HdrFile:
    if not carries_hdr(stream):
        raise SyntaxError("no HDR data")  # Pillow's signal to try its next opener
    data = stream.read()
    stream.seek(0)
    image = (HdrJpegFile if data.startswith(jpeg.MAGIC) else HdrTiffFile)(stream, filename)
    image.file_bytes = data
    image.info[MARK] = True
    return image


def install() -> None:
    if PLUGIN_ID not in Image.OPEN:
        Image.register_open(PLUGIN_ID, _open, lambda prefix: prefix.startswith((jpeg.MAGIC, *tiff.MAGICS)))
        Image.ID.remove(PLUGIN_ID)
        Image.ID.insert(0, PLUGIN_ID)
