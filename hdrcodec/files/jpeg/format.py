"""JPEG as a format. It holds HDR only with a method's data."""

import io
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.colour.icc import write_profile
from hdrcodec.core.errors import HdrCodecError, listed, warn, wrapping_errors
from hdrcodec.core.image import HdrImage, other_metadata_of
from hdrcodec.core.metadata.exif import orientation_of, upright_size
from hdrcodec.core.metadata.exif_values import has_key_tags_of
from hdrcodec.core.metadata.xmp import portable
from hdrcodec.files.colour_encoding import icc_tags, resolve_tags
from hdrcodec.files.handler import Container, FileWithHeader, Handler, Opened, ReadOptions, SideData
from hdrcodec.files.jpeg import metadata
from hdrcodec.files.jpeg.appended import with_appended
from hdrcodec.files.jpeg.gain_map import GainMap, whole_jpeg
from hdrcodec.files.jpeg.metadata import (
    exif_of,
    exif_segments,
    header_in,
    header_segments,
    icc_of,
    icc_segments,
    with_implied_profile,
    xmp_of,
    xmp_segments,
)
from hdrcodec.files.jpeg.other_metadata import iptc_of, read_other_metadata, with_other_segments
from hdrcodec.files.jpeg.reader import read_rgb
from hdrcodec.files.jpeg.segments import MOST_SIDE, Jpeg, parse_jpeg
from hdrcodec.files.samples import warn_of_alpha
from hdrcodec.files.sdr import CodedBase, from_jpeg
from hdrcodec.files.signatures import JPEG_MAGIC

_PICTURE_QUALITY = 92


def _open_plain_jpeg(data: bytes, options: ReadOptions) -> Opened:
    picture = with_implied_profile(parse_jpeg(data))
    channels, orientation = len(picture.component_ids), orientation_of(exif_of(picture))
    encoding = resolve_tags(icc_tags(icc_of(picture)), options, channels=channels)
    if not (options.transfer or encoding.is_hdr_signal):
        raise HdrCodecError("a plain JPEG: it holds no HDR data; --transfer srgb reads it as it is")

    def decode() -> HdrImage:
        codes = read_rgb(picture, options.limits)
        return encoding.image(codes, 8, orientation=orientation, exif=exif_of(picture), xmp=xmp_of(picture))

    return Opened(encoding.info("jpeg", *upright_size(picture.width, picture.height, orientation), channels), decode)


def _find_header(data: bytes) -> FileWithHeader | None:
    picture = parse_jpeg(data)
    if (header := header_in(picture)) is None:
        return None
    return FileWithHeader(
        header=header,
        width=picture.width,
        height=picture.height,
        orientation=orientation_of(exif_of(picture)),
        read=lambda limits: (from_jpeg(picture, limits), None),
        metadata=lambda: (exif_of(picture), xmp_of(picture)),
        jpeg=picture,
    )


def _find_profile(data: bytes) -> bytes | None:
    picture = parse_jpeg(data, with_scans=False)
    return icc_of(picture) if len(picture.component_ids) in (1, 3) else None


def _write_picture(codes: NDArray[Any], image: HdrImage) -> bytes:
    from PIL import Image

    out = io.BytesIO()
    with wrapping_errors("the picture cannot be written as JPEG"):
        Image.fromarray(codes).save(out, "JPEG", quality=_PICTURE_QUALITY, subsampling=0, optimize=False)
    return with_appended(_with_metadata(parse_jpeg(out.getvalue()), image), None, other_metadata_of(image).video)


def _with_metadata(base: Jpeg, image: HdrImage, strip: bool | str = False) -> Jpeg:
    """A supplied JPEG's own metadata comes before the image's. `strip` applies to the JPEG's."""
    warn_of_alpha(image, "JPEG")
    base = metadata.without_hdr(base)
    if strip == "gps":
        from hdrcodec.core.metadata.gps import other_without_gps

        base = with_other_segments(metadata.without_gps(base), other_without_gps(read_other_metadata(bytes(base))))
    elif strip:
        return metadata.stripped(base)
    _warn_of_displaced(base, image)
    if image.exif and not exif_of(base) and not icc_of(base):  # that EXIF may name the source's colour space
        base = base.adding(icc_segments(write_profile("rec709", grey=len(base.component_ids) == 1)))
    added = exif_segments(None if exif_of(base) else image.exif) + xmp_segments(None if xmp_of(base) else image.xmp)
    return with_other_segments(base.adding(added), other_metadata_of(image))


def _warn_of_displaced(base: Jpeg, image: HdrImage) -> None:
    exif, packet, iptc = exif_of(base), xmp_of(base), iptc_of(base)
    own = replace(image, exif=exif, xmp=packet).xmp  # as the image would have it: portable, and upright
    is_displaced = {
        "EXIF": exif and not has_key_tags_of(exif, image.exif),
        "XMP": packet and portable(image.xmp) not in (None, own),
        "IPTC": iptc and other_metadata_of(image).iptc not in (None, iptc),
    }
    if names := [name for name, lost in is_displaced.items() if lost]:
        warn(f"the base keeps its own {listed(names)}, so the HDR image's was left out")


def _assemble(base: CodedBase, side: SideData, image: HdrImage, strip: bool | str) -> bytes:
    assert base.jpeg is not None
    jpeg = metadata.with_profile(base.jpeg, side.icc) if side.icc else base.jpeg
    jpeg = _with_metadata(jpeg, image, strip).adding(header_segments(side.header))
    gain_map = side.gain_map
    assert gain_map is None or isinstance(gain_map, GainMap)
    if strip and gain_map:  # one that is copied may repeat its base's metadata
        gain_map = replace(gain_map, picture=metadata.stripped_map(gain_map.picture))
    return whole_jpeg(jpeg, gain_map, other_metadata_of(image).video)


JPEG = Handler(
    recognises=lambda data: data.startswith(JPEG_MAGIC),
    open=_open_plain_jpeg,
    write_picture=_write_picture,
    container=Container(
        codec="jpeg", most_side=MOST_SIDE, holds_gain_map=True, assemble=_assemble, find_header=_find_header
    ),
    find_other_metadata=read_other_metadata,
    find_profile=_find_profile,
    holds=("exif", "xmp", "iptc", "texts", "video"),
)
