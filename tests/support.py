"""Independent measures, scenes and file surgery for the tests."""

import io
import json
import os
import shutil
import struct
import subprocess
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image

import hdrcodec

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
ROOT = Path(__file__).parents[1]
CONFORMANCE = ROOT / "conformance_images"
CORPUS = ROOT.parent / "shared" / "corpus"
PLAIN_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="the folder of third-party files is absent")


def skip_outside_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(name):
    if not shutil.which(name):
        skip_outside_ci(f"{name} is not installed")


def tool(name, *arguments, data=None):
    """Runs another program, and returns its stdout. It must succeed without a word on stderr."""
    require(name)
    result = subprocess.run(
        [name, *map(str, arguments)], input=data, capture_output=True, check=False, env=PLAIN_ENVIRONMENT
    )
    assert (result.returncode, result.stderr) == (0, b"")
    return result.stdout


def browse(page, *flags):
    """The DOM of a local page, once headless Chromium has loaded it."""
    require("chromium")
    usual = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    usual += " --disable-component-update --disable-sync --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    arguments = ["chromium", *usual.split(), *flags, f"--user-data-dir={page.parent / 'profile'}", page.as_uri()]
    return subprocess.run(
        arguments, capture_output=True, text=True, check=True, timeout=120, env=PLAIN_ENVIRONMENT
    ).stdout


def pu_psnr(reference, test):
    def pu21(pixels):
        y = np.clip(np.asarray(pixels, float) * 203, 0.005, 1e4) ** 0.9062562627
        return 596.3148142 * ((0.353487901 + 0.3734658629 * y) / (1 + 8.277049286e-05 * y)) ** 0.09150303166

    assert np.shape(reference) == np.shape(test)
    return 10 * np.log10(256**2 / max(np.mean((pu21(reference) - pu21(test)) ** 2), 1e-20))


def stops(reference, test):
    """RMS error in stops, for positive pixels."""
    return np.sqrt(np.mean(np.log2(np.asarray(test, float) / reference) ** 2))


def light_error(reference, test):
    return abs((np.asarray(test) @ LUMINANCE).sum() / (reference @ LUMINANCE).sum() - 1)


def round_trip(image, **options):
    return hdrcodec.decode(hdrcodec.encode(image, **options)).pixels


def view(data):
    """What a viewer that knows nothing of HDR shows."""
    with Image.open(io.BytesIO(data), formats=["JPEG", "TIFF", "PNG", "WEBP"]) as picture:
        return np.asarray(picture)


def saved(picture, format="JPEG", **options):
    out = io.BytesIO()
    (Image.fromarray(picture) if isinstance(picture, np.ndarray) else picture).save(out, format, **options)
    return out.getvalue()


def srgb8(linear):
    x = np.clip(linear, 0, 1)
    return np.round(255 * np.where(x < 0.0031308, 12.92 * x, 1.055 * x ** (1 / 2.4) - 0.055)).astype(np.uint8)


def waves(height, width, seed=0, span=8.0):
    """A smooth, slightly coloured scene that covers about `span` stops."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width]
    field = sum(np.sin(x * rng.normal(0, 0.08) + y * rng.normal(0, 0.08) + rng.uniform(0, 6)) for _ in range(4))
    tint = 0.3 * np.sin(x[..., None] / 23 + y[..., None] / 31 + np.arange(3) * 2)
    return (0.18 * np.exp2(field[..., None] * span / 8 + tint)).astype(np.float32)


def our_segments(jpeg):
    """The start and end of each hdrcodec segment."""
    spans, position = [], 2
    while jpeg[position + 1] != 0xDA:
        while jpeg[position + 1] == 0xFF:  # a fill byte
            position += 1
        end = position + 2 + int.from_bytes(jpeg[position + 2 : position + 4])
        if jpeg[position + 1] == 0xE9 and jpeg[position + 4 : end].startswith(b"hdrcodec\0"):
            spans.append((position, end))
        position = end
    return spans


def with_header(jpeg, change):
    """Rewrites a one-segment header through `change`, and makes its checksum right again."""
    [(start, end)] = our_segments(jpeg)
    body = bytes(change(bytearray(jpeg[start + 17 : end - 4])))
    payload = jpeg[start + 4 : start + 17] + body + struct.pack(">I", zlib.crc32(body))
    return jpeg[:start] + b"\xff\xe9" + struct.pack(">H", len(payload) + 2) + payload + jpeg[end:]


def record_span(header, kind):
    """The start and end of a header's record, with its type and length."""
    start = 1
    while True:
        end = start + 5 + int.from_bytes(header[start + 1 : start + 5])
        if header[start] == kind:
            return start, end
        start = end


def without_smoothing(jpeg):
    def cut(header):
        start, end = record_span(header, 6)
        return header[:start] + header[end:]

    return with_header(jpeg, cut)


def graded(scene):
    """A photographer's SDR picture: highlights rolled off, colour ratios kept."""
    return srgb8(1.5 * scene / (1 + 1.5 * scene @ LUMINANCE)[..., None])


def exif_with(orientation):
    exif = Image.Exif()
    exif[274], exif[315] = orientation, "the photographer"
    return exif.tobytes()


def icc_profile(colorants, gamma):
    """A minimal matrix profile. `colorants` are the XYZ of red, green and blue under D50."""
    tags = {
        b"%cXYZ" % c: b"XYZ \0\0\0\0" + np.rint(np.multiply(xyz, 65536)).astype(">i4").tobytes()
        for c, xyz in zip(b"rgb", colorants, strict=True)
    }
    tags |= {b"%cTRC" % c: b"curv\0\0\0\0" + struct.pack(">IHH", 1, round(gamma * 256), 0) for c in b"rgb"}
    table, body = struct.pack(">I", len(tags)), b""
    for name, data in tags.items():
        table += name + struct.pack(">II", 132 + 12 * len(tags) + len(body), len(data))
        body += data
    head = struct.pack(">I4xI", 128 + len(table + body), 0x02100000) + b"mntrRGB XYZ " + bytes(12) + b"acsp"
    return head.ljust(128, b"\0") + table + body


ADOBE_RGB = icc_profile(
    [(0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457)], 563 / 256
)


def segment(marker, payload):
    return bytes([0xFF, marker]) + struct.pack(">H", len(payload) + 2) + payload


def scans(jpeg):
    """The first picture's compressed data."""
    position = 2
    while jpeg[position + 1] != 0xDA:
        position += 2 + int.from_bytes(jpeg[position + 2 : position + 4])
    return jpeg[position : jpeg.index(b"\xff\xd9", position)]


def xmp_packet(namespaces, attributes="", elements=""):
    declared = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in namespaces.items())
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {declared} {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>'
    ).encode()


CREDIT = xmp_packet({"photoshop": "http://ns.adobe.com/photoshop/1.0/"}, 'photoshop:Credit="the agency"')


def srgb_linear(codes):
    x = np.asarray(codes) / 255
    return np.where(x <= 0.04045, x / 12.92, ((x + 0.055) / 1.055) ** 2.4)


def conformance_cases():
    return json.loads((CONFORMANCE / "manifest.json").read_text())["cases"]


def header_in(path):
    return header_of(path.read_bytes())


def header_of(data):
    """A JPEG's or TIFF's header, or nothing."""
    if data.startswith(b"\xff\xd8"):
        return b"".join(data[start + 17 : end] for start, end in our_segments(data))
    return tifffile.TiffFile(io.BytesIO(data)).pages.first.tags[65300].value[9:]


def dicom(counts, photometric="MONOCHROME2", **attributes):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.PatientName, dataset.PatientID = (
        "1.2.840.10008.5.1.4.1.1.2",
        "PRIVATE^NAME",
        "PRIVATE-ID",
    )
    dataset.set_pixel_data(counts, photometric, 16)
    dataset.update(attributes)
    out = io.BytesIO()
    dataset.save_as(out, enforce_file_format=True)
    return out.getvalue()


DCT_BASIS = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) * np.sqrt([[1 / 8]] + [[1 / 4]] * 7)


def random(*shape, low=-1.0, high=1.0):
    return np.random.default_rng(sum(shape)).uniform(low, high, shape).astype(np.float32)


def by_libultrahdr(data):
    """The linear light that Google's reader gives, in the base's primaries."""
    return imagecodecs.ultrahdr_decode(data)[..., :3].astype(np.float32)


def nonzero_bits(coefficients):
    """A bit for each AC coefficient of a block that is not 0."""
    return ((coefficients != 0)[..., 1:] << np.arange(1, 64, dtype=np.uint64)).sum(axis=-1, dtype=np.uint64)
