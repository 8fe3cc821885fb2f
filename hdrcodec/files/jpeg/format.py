"""JPEG as a format. It holds HDR only with a method's data."""

import io
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import orientation_of
from hdrcodec.core.metadata.orientation import upright_size
from hdrcodec.files.handler import Handler, MarkedFile, Opened
from hdrcodec.files.jpeg import chunks
from hdrcodec.files.jpeg.appended import with_appended
from hdrcodec.files.jpeg.describing import with_metadata
from hdrcodec.files.jpeg.extras import read_extras
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, with_implied_profile, xmp_of
from hdrcodec.files.jpeg.reader import read_rgb
from hdrcodec.files.jpeg.segments import parse_jpeg
from hdrcodec.files.marks import JPEG_MAGIC
from hdrcodec.files.options import ReadOptions
from hdrcodec.files.sdr import from_jpeg
from hdrcodec.files.signals import icc_tags, settle

_PICTURE_QUALITY = 92


def _open_plain_jpeg(data: bytes, options: ReadOptions) -> Opened:
    picture = with_implied_profile(parse_jpeg(data))
    channels, orientation = len(picture.component_ids), orientation_of(exif_of(picture))
    meaning = settle(icc_tags(icc_of(picture)), options, channels=channels)
    if not (options.transfer or meaning.is_hdr_signal):
        raise HdrCodecError("a plain JPEG: it holds no HDR data; --transfer srgb reads it as it is")

    def decode() -> HdrImage:
        codes = read_rgb(picture, options.limits)
        return meaning.image(codes, 8, orientation=orientation, exif=exif_of(picture), xmp=xmp_of(picture))

    return Opened(meaning.facts("jpeg", *upright_size(picture.width, picture.height, orientation), channels), decode)


def _find_header(data: bytes) -> MarkedFile | None:
    picture = parse_jpeg(data)
    if (header := chunks.join(picture)) is None:
        return None
    return MarkedFile(
        header=header,
        width=picture.width,
        height=picture.height,
        orientation=orientation_of(exif_of(picture)),
        read=lambda limits: (from_jpeg(picture, limits), None),
        metadata=lambda: (exif_of(picture), xmp_of(picture)),
        jpeg=picture,
    )


def _write_picture(codes: NDArray[Any], image: HdrImage) -> bytes:
    from PIL import Image

    out = io.BytesIO()
    with blaming("the picture cannot be written as JPEG"):
        Image.fromarray(codes).save(out, "JPEG", quality=_PICTURE_QUALITY, subsampling=0, optimize=False)
    return with_appended(with_metadata(parse_jpeg(out.getvalue()), image), None, image._extras.video)


JPEG = Handler(
    recognises=lambda data: data.startswith(JPEG_MAGIC),
    open=_open_plain_jpeg,
    write_picture=_write_picture,
    find_header=_find_header,
    find_extras=read_extras,
    holds=("exif", "xmp", "iptc", "texts", "video"),
)
