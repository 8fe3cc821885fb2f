"""Recognises a file by its content, and opens it without decoding any pixels."""

from collections.abc import Callable
from dataclasses import replace

from hdrcodec.codec.carrier import Carrier
from hdrcodec.codec.decoder import check_size, decode_pixels
from hdrcodec.codec.describe import describe
from hdrcodec.codec.gainmap_reader import has_apple_map, open_apple_heic, open_gainmap_jpeg
from hdrcodec.codec.origin import Origin, with_origin
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import orientation_of
from hdrcodec.core.metadata.orientation import upright, upright_size
from hdrcodec.files import dicom, exr, pfm, png
from hdrcodec.files.handler import Opened, upright_image
from hdrcodec.files.heif import boxes as isobmff
from hdrcodec.files.heif.format import open_heif
from hdrcodec.files.jpeg import chunks
from hdrcodec.files.jpeg import segments as jpeg
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, xmp_of
from hdrcodec.files.jpeg.reader import read_rgb, read_samples
from hdrcodec.files.marks import JPEG_MAGIC, TIFF_MAGICS, is_heif, is_video
from hdrcodec.files.radiance import format as radiance
from hdrcodec.files.sdr import SdrPicture, from_jpeg
from hdrcodec.files.signals import icc_tags, settle
from hdrcodec.files.tiff import exif as tiff_exif
from hdrcodec.files.tiff import pages as tiff
from hdrcodec.files.tiff.format import open_deep_tiff
from hdrcodec.header.header import Header, unpack
from hdrcodec.header.sidecar import Sidecar
from hdrcodec.methods.gainmap.jpeg import find_map
from hdrcodec.options import ReadOptions


def open_file(data: bytes, options: ReadOptions) -> Opened:
    opened = _opener(data)(data, options)
    options.check_against(opened.facts)
    return opened


def _opener(data: bytes) -> Callable[[bytes, ReadOptions], Opened]:
    if dicom.is_dicom(data):  # first, since its preamble may be a TIFF header
        return dicom.open_dicom
    for magic, opener in (
        (JPEG_MAGIC, _open_jpeg),
        (TIFF_MAGICS, _open_tiff),
        (exr.MAGIC, exr.open_exr),
        (radiance.MAGICS, radiance.open_radiance),
        (pfm.MAGICS, pfm.open_pfm),
        (png.MAGIC, png.open_png),
    ):
        if data.startswith(magic):
            return opener
    if is_heif(data):
        return _open_heif
    if is_video(data):
        raise HdrCodecError("a video, not a still image; hdrcodec.video.frames or `decode` to a %04d pattern reads it")
    if len(data) < 4:
        raise HdrCodecError("the file is truncated" if data else "the file is empty")
    raise HdrCodecError("not a file type that hdrcodec reads")


def _open_heif(data: bytes, options: ReadOptions) -> Opened:
    heif = isobmff.parse(data)
    return (open_apple_heic if has_apple_map(heif) else open_heif)(heif, data, options)


def _open_jpeg(data: bytes, options: ReadOptions) -> Opened:
    picture = jpeg.parse(data)
    packed = chunks.join(picture)
    if packed is None:
        found = find_map(data, picture)
        return open_gainmap_jpeg(picture, found, options) if found else _open_plain_jpeg(picture, options)
    header, orientation = unpack(packed), orientation_of(exif_of(picture))
    check_size(header, picture.width, picture.height)

    def decode() -> HdrImage:
        pixels = decode_pixels(header, lambda: Carrier(read_samples(picture, options.limits), picture), options)
        image = upright_image(pixels, header.space.primaries, orientation, None, exif_of(picture), xmp_of(picture))
        return _finished(image, header, options, lambda: from_jpeg(picture, options.limits))

    return Opened(describe(header, "jpeg", orientation, len(packed)), decode)


def _open_plain_jpeg(picture: jpeg.Jpeg, options: ReadOptions) -> Opened:
    if not options.transfer:
        raise HdrCodecError("a plain JPEG: it holds no HDR data")
    channels, orientation = len(picture.component_ids), orientation_of(exif_of(picture))
    meaning = settle(icc_tags(icc_of(picture)), options, channels=channels)

    def decode() -> HdrImage:
        light = meaning.light(read_rgb(picture, options.limits), 8)
        return upright_image(light, meaning.primaries, orientation, None, exif_of(picture), xmp_of(picture))

    return Opened(meaning.facts("jpeg", *upright_size(picture.width, picture.height, orientation), channels), decode)


def _open_tiff(data: bytes, options: ReadOptions) -> Opened:
    picture = tiff.parse(data)
    if picture.header is None:
        return open_deep_tiff(picture, data, options)
    header, orientation = unpack(picture.header), picture.orientation
    check_size(header, picture.width, picture.height)

    def decode() -> HdrImage:
        samples, alpha = picture.samples(options.limits)
        pixels = decode_pixels(header, lambda: Carrier(samples), options)
        metadata = tiff_exif.extract(data), picture.blob(tiff.XMP_TAG)
        image = upright_image(
            pixels, header.space.primaries, orientation, None if options.preview else alpha, *metadata
        )
        icc = picture.blob(tiff.ICC_TAG)
        return _finished(image, header, options, lambda: SdrPicture(upright(samples, orientation), icc))

    return Opened(describe(header, "tiff", orientation, len(picture.header)), decode)


def _finished(image: HdrImage, header: Header, options: ReadOptions, base: Callable[[], SdrPicture]) -> HdrImage:
    if options.preview:
        return image
    image = replace(image, integer=header.integer)
    if not isinstance(header.method, Sidecar):
        return image
    return with_origin(image, Origin(base, tailored=not header.method.recovery.guard_clipping))
