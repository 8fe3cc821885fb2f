"""Reads and writes JPEG XL files."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.errors import HdrCodecError, warn, wrapping_errors
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.limits import NO_LIMITS
from hdrcodec.core.metadata.exif import PREFIX
from hdrcodec.core.provenance import NO_OTHER_METADATA, OtherMetadata, UnsupportedMetadata
from hdrcodec.core.threads import over_strips, thread_count
from hdrcodec.files.colour_encoding import check_is_deep, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.hdr_signal import PEAK_NITS, PQ_SIGNAL, SIGNAL_PRIMARIES, HdrSignal, content_light_level
from hdrcodec.files.jpeg.other_metadata import read_other_metadata
from hdrcodec.files.jxl.boxes import EXIF, GAIN_MAP, WHAT, XMP, original_jpeg, pack_boxes, parse_boxes
from hdrcodec.files.jxl.header import SPOT_COLOUR, USUAL_NITS, JxlHeader
from hdrcodec.files.jxl.picture import parse_picture
from hdrcodec.files.jxl.relabelling import as_hdr_signal
from hdrcodec.files.samples import integer_alpha
from hdrcodec.files.signatures import is_jxl

_DISTANCE = 0.25  # of Butteraugli; 1 is about where a difference is first seen
_DISTANCES = (1, 10, 30, 50, 70, 80, 90, 95, 100), (20, 14, 8.5, 5.5, 3.4, 2.4, 1.5, 1, 0.3)  # by quality


def open_jxl(data: bytes, options: ReadOptions) -> Opened:
    boxes = parse_boxes(data)
    picture = parse_picture(boxes.codestream)
    header = picture.header
    encoding = resolve_tags(picture.tags, options, channels=header.channels)
    check_is_deep("JPEG XL", header.bits or 32, encoding, options)

    def decode() -> HdrImage:
        samples = picture.samples(options.limits)
        image = encoding.image(samples.colour, samples.bits, alpha=samples.alpha, exif=boxes.exif, xmp=boxes.first(XMP))
        warn_of_the_rest(header)
        lost = (UnsupportedMetadata("the gain map"),) if boxes.has(GAIN_MAP) else ()
        return with_provenance(image, other_metadata=OtherMetadata(unsupported=lost))

    return Opened(encoding.info("jxl", *picture.size, header.channels), decode)


def warn_of_the_rest(header: JxlHeader) -> None:
    if header.is_animated:
        warn(f"{WHAT} is an animation, and only its first frame was read")
    # libjxl paints spot colours into the picture.
    if count := sum(kind != SPOT_COLOUR for kind in header.extra_channels) - header.has_alpha:
        warn(f"only {WHAT}'s colour and alpha were read; left out: {count} more channel{'s' * (count > 1)}")


def _find_other_metadata(data: bytes) -> OtherMetadata:
    """Besides any gain map. A recompressed JPEG brings its own along."""
    try:
        jpeg = original_jpeg(data, NO_LIMITS)  # which were checked when it was decoded
        other = read_other_metadata(jpeg) if jpeg else NO_OTHER_METADATA
    except HdrCodecError:
        other = OtherMetadata(unsupported=(UnsupportedMetadata("the segments of the JPEG that it was made from"),))
    return replace(other, unsupported=other.unsupported + parse_boxes(data).unsupported())


def _find_profile(data: bytes) -> bytes | None:
    return parse_picture(parse_boxes(data).codestream).icc


def write_jxl(image: HdrImage, signal: HdrSignal = PQ_SIGNAL) -> bytes:
    """Nearly lossless."""
    import imagecodecs

    fitted = signal.fit(image)
    matrix = (conversion(fitted.primaries, "rec709").T * SDR_WHITE_NITS / USUAL_NITS).astype(np.float32)
    source, alpha = fitted.within_range(), integer_alpha(image, np.uint16)
    light = np.empty((*source.shape[:2], 3 if alpha is None else 4), np.float16)

    def fill(top: int, bottom: int) -> None:
        light[top:bottom, :, :3] = np.broadcast_to(source[top:bottom], light[top:bottom, :, :3].shape) @ matrix

    over_strips(fill, *light.shape[:2])
    if alpha is not None:
        light[..., 3] = alpha / np.float32(65535)
    distance = _DISTANCE if signal.quality is None else float(np.interp(signal.quality, *_DISTANCES))
    peak = PEAK_NITS[signal.transfer]
    if signal.transfer == "pq":  # the margin is for the header's half float, and for the coding's overshoots
        peak = min(round(1.01 * max(content_light_level(fitted.light)[0], USUAL_NITS)), peak)
    with wrapping_errors("the image cannot be written as JPEG XL"):
        data = imagecodecs.jpegxl_encode(light, distance=distance, lossless=False, effort=5, numthreads=thread_count())
    coded = parse_boxes(bytes(data))
    return pack_boxes(
        {
            b"jxll": coded.first(b"jxll"),
            EXIF: image.exif and bytes(4) + image.exif.removeprefix(PREFIX),
            XMP: image.xmp,
            b"jxlc": as_hdr_signal(coded.codestream, *fitted.code_points, peak),
        }
    )


JXL = Handler(
    recognises=is_jxl,
    open=open_jxl,
    write=write_jxl,
    writes_signal=True,
    takes_quality=True,
    find_other_metadata=_find_other_metadata,
    find_profile=_find_profile,
    find_original=original_jpeg,
    primaries=SIGNAL_PRIMARIES,
    holds=("exif", "xmp"),
    premultiplies=False,
)
