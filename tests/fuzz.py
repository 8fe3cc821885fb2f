"""Coverage-guided fuzzing with atheris: `python tests/fuzz.py PARSER [libFuzzer options]`. Without one, it lists them.

The only acceptable outcomes are a result and an HdrCodecError.
"""

import contextlib
import io
import logging
import struct
import sys
import tempfile
import warnings
import zlib
from pathlib import Path

import atheris
import imagecodecs
import numpy as np
from making import dng, located_exif, mosaic, phone_photo
from support import dicom

from hdrcodec.files.jpeg.metadata import header_in, header_segments, is_header_segment
from hdrcodec.files.jpeg.segments import parse_jpeg

with atheris.instrument_imports(include=["hdrcodec"]):
    import hdrcodec
    import hdrcodec.api.info
    import hdrcodec.api.writing
    from hdrcodec.camera.profile import parse_profile
    from hdrcodec.core.colour.icc import read_profile
    from hdrcodec.core.metadata import exif, gps, xmp
    from hdrcodec.files.colour_encoding import icc_tags
    from hdrcodec.files.jpeg.reader import read_12_bit
    from hdrcodec.files.sniff import carries_hdr
    from hdrcodec.files.video import tracks

from support import ADOBE_RGB, CREDIT, ROOT, exif_with, graded, saved, waves

SCENE = hdrcodec.HdrImage(waves(9, 12), "p3", exif=exif_with(1), xmp=CREDIT)
SDR = saved(graded(SCENE.pixels), exif=exif_with(3), icc_profile=ADOBE_RGB)
MESSAGE = tracks.with_sei_header(b"", bytes(300))[4:]
LIMITS = hdrcodec.Limits(pixels=1 << 16)


def written(format, **options):
    out = io.BytesIO()
    hdrcodec.write(out, SCENE, format=format, **options)
    return out.getvalue()


def whole_file(data):
    carries_hdr(io.BytesIO(data))
    hdrcodec.info(data)
    hdrcodec.read(data, limits=LIMITS)


def header(data, base=parse_jpeg(written("jpeg")).without(is_header_segment)):  # noqa: B008
    """With a true checksum, which the fuzzer could never find."""
    whole_file(bytes(base.adding(header_segments(data + struct.pack(">I", zlib.crc32(data))))))


def png(data):
    position, data = 8, bytearray(data)
    while (end := position + 8 + int.from_bytes(data[position : position + 4])) + 4 <= len(data):
        data[end : end + 4], position = struct.pack(">I", zlib.crc32(data[position + 4 : end])), end + 4
    whole_file(bytes(data))


def gain_map(data):
    whole_file(data)
    hdrcodec.encode(hdrcodec.read(data, limits=LIMITS), method="gainmap")


def rewritten(data):
    image = hdrcodec.read(data, limits=LIMITS)
    for format in ("exr", "jpeg"):
        hdrcodec.write(io.BytesIO(), image, format=format, strip="gps")


def metadata(data):
    read_profile(data)
    icc_tags(data)
    gps.exif_without_gps(data), gps.xmp_without_gps(data)
    exif.for_new_picture(exif.made_upright(data), 5, 5)
    xmp.properties(xmp.merged(xmp.joined(xmp.portable(data) or b"", data), b""), xmp.GAIN_MAP)


def headers():
    files = written("jpeg"), written("jpeg", bank="haar-decimated"), written("jpeg", sdr=SDR, standalone=True)
    files += (written("jpeg", max_error=0.1),)
    return [header_in(parse_jpeg(data))[:-4].replace(b"\x80\0\0\0\x57", b"\x81\0\0\0\x57") for data in files]  # no seal


PARSERS = {
    "header": (header, headers),
    "jpeg": (
        gain_map,
        lambda: [
            written("jpeg"),
            written("jpeg", method="gainmap", sdr=SDR),
            written("jpeg", method="gainmap").replace(b"urn:iso", b"urn:not"),
        ],
    ),
    "scans": (lambda data: read_12_bit(parse_jpeg(data), LIMITS), lambda: [written("jpeg", effort="thorough")]),
    "metadata": (metadata, lambda: [ADOBE_RGB, located_exif(6), CREDIT]),
    "tiff": (
        whole_file,
        lambda: [written("tiff"), written("tiff", method="compand"), written("tiff", sample_type="uint16")],
    ),
    "radiance-pfm": (whole_file, lambda: [written("radiance"), written("pfm")]),
    "png": (png, lambda: [written("png")]),
    "heif": (whole_file, lambda: [written("avif"), written("heic")]),
    "exr": (rewritten, lambda: [written("exr")]),
    "jxl": (whole_file, lambda: [written("jxl"), bytes(imagecodecs.jpegxl_encode(SCENE.pixels))]),
    "jxr": (hdrcodec.info, lambda: [bytes(imagecodecs.jpegxr_encode(SCENE.pixels))]),
    "raw": (whole_file, lambda: [dng(mosaic(waves(24, 24) / 9), preview=graded(SCENE.pixels))]),
    "dicom": (whole_file, lambda: [dicom(np.ones((4, 4), np.uint16))]),
    "appended": (rewritten, lambda: [phone_photo() + b"\0\0\0\x10ftypisom\0\0\0\0\0\0\0\x14moov\0\0\0\x0cloci1234"]),
    "profile": (parse_profile, lambda: [(ROOT / "hdrcodec/camera/profiles/compact.toml").read_bytes()]),
    "sei": (tracks.sei_header, lambda: [len(MESSAGE).to_bytes(4) + MESSAGE]),
}

if __name__ == "__main__":
    if len(sys.argv) == 1:
        print(*PARSERS)
        sys.exit()
    warnings.simplefilter("ignore")
    logging.disable()
    parse, seeds = PARSERS[sys.argv[1]]

    def attempt(data):
        with contextlib.suppress(hdrcodec.HdrCodecError):
            parse(data)

    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-timeout=20", "-close_fd_mask=3", *sys.argv[2:]], attempt)
        atheris.Fuzz()
