"""Reads and writes JPEG XL files."""

import numpy as np

from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.errors import HdrCodecError, warn, wrapping_errors
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import PREFIX, upright_size
from hdrcodec.core.threads import thread_count
from hdrcodec.files.colour_encoding import check_is_deep, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.hdr_signal import PEAK_NITS, PQ_SIGNAL, SIGNAL_PRIMARIES, HdrSignal
from hdrcodec.files.heif.boxes import box, boxes
from hdrcodec.files.jxl.header import BitReader, read_header, relabelled
from hdrcodec.files.samples import integer_alpha

_CODESTREAM, _CONTAINER = b"\xff\x0a", b"\0\0\0\x0cJXL \r\n\x87\n"
_WHAT = "the JPEG XL file"
_MOST_METADATA = 1 << 24
_DISTANCE = 0.25  # of Butteraugli; 1 is about where a difference is first seen
_UNIT_NITS = 255  # what libjxl takes a linear 1.0 for


def open_jxl(data: bytes, options: ReadOptions) -> Opened:
    contents = _contents(data)
    header = read_header(BitReader(contents[b"jxlc"]))
    encoding = resolve_tags(header.tags, options, channels=header.channels)
    has_map = b"jhgm" in contents
    if has_map and not (encoding.is_hdr_signal or options.transfer):
        raise HdrCodecError("the JPEG XL file has a gain map, which hdrcodec applies only in JPEG, AVIF and HEIC")
    check_is_deep("JPEG XL", header.bits or 32, encoding, options)
    width, height = upright_size(header.width, header.height, header.orientation)

    def decode() -> HdrImage:
        import imagecodecs

        options.limits.check(width, height)
        if len(header.extra_channels) > header.has_alpha:
            raise HdrCodecError("the JPEG XL file has channels besides colour and alpha, which hdrcodec cannot read")
        with wrapping_errors(f"{_WHAT} is damaged or truncated"):
            samples = imagecodecs.jpegxl_decode(data, 0, keeporientation=False, numthreads=thread_count())
            samples = samples.reshape(height, width, header.channels + header.has_alpha)
        if header.is_animated:
            warn("the JPEG XL file is an animation, and only its first frame was read")
        exif = contents.get(b"Exif", b"")
        return encoding.image(
            samples[..., : header.channels],
            None if samples.dtype.kind == "f" else header.bits,
            alpha=samples[..., -1] if header.has_alpha else None,
            exif=exif[4 + int.from_bytes(exif[:4]) :],
            xmp=contents.get(b"xml "),
        )

    return Opened(encoding.info("jxl", width, height, header.channels), decode)


def codestream_of(data: bytes) -> bytes:
    return _contents(data)[b"jxlc"]


def _contents(data: bytes) -> dict[bytes, bytes]:
    """The first box of each kind, unpacked. A codestream's parts are joined."""
    import imagecodecs

    if data.startswith(_CODESTREAM):
        return {b"jxlc": data}
    listed, found = list(boxes(memoryview(data), _WHAT)), dict[bytes, bytes]()
    for kind, body in listed:
        if kind == b"brob" and (packed := bytes(body[:4])) in (b"Exif", b"xml ") and packed not in found:
            with wrapping_errors(f"{_WHAT}'s metadata is damaged or implausibly large"):
                found[packed] = bytes(imagecodecs.brotli_decode(bytes(body[4:]), out=_MOST_METADATA))
        else:
            found.setdefault(kind, bytes(body))
    found.setdefault(b"jxlc", b"".join(body[4:] for kind, body in listed if kind == b"jxlp"))
    return found


def write_jxl(image: HdrImage, signal: HdrSignal = PQ_SIGNAL) -> bytes:
    """Nearly lossless."""
    import imagecodecs

    fitted = signal.fit(image)
    matrix = conversion(fitted.primaries, "rec709") * SDR_WHITE_NITS / _UNIT_NITS
    light = np.broadcast_to(fitted.within_range(), (*image.pixels.shape[:2], 3)) @ matrix.T.astype(np.float32)
    if (alpha := integer_alpha(image, np.uint16)) is not None:
        light = np.dstack([light, alpha / np.float32(65535)])
    with wrapping_errors("the image cannot be written as JPEG XL"):
        data = imagecodecs.jpegxl_encode(
            light.astype(np.float16), distance=_DISTANCE, lossless=False, effort=5, numthreads=thread_count()
        )
    contents = _contents(bytes(data))
    parts = {
        b"ftyp": b"jxl \0\0\0\0jxl ",
        b"jxll": contents.get(b"jxll"),
        b"Exif": image.exif and bytes(4) + image.exif.removeprefix(PREFIX),
        b"xml ": image.xmp,
        b"jxlc": relabelled(contents[b"jxlc"], *fitted.code_points, PEAK_NITS[signal.transfer]),
    }
    return _CONTAINER + b"".join(box(kind, body) for kind, body in parts.items() if body)


JXL = Handler(
    recognises=lambda data: data.startswith((_CODESTREAM, _CONTAINER)),
    open=open_jxl,
    write=write_jxl,
    writes_signal=True,
    primaries=SIGNAL_PRIMARIES,
    holds=("exif", "xmp"),
    premultiplies=False,
)
