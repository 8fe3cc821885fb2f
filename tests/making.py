"""Small files as other programs write them."""

import io
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import tifffile
from PIL import Image
from support import dicom, graded, saved, segment, srgb8, tool, waves, xmp_packet

import hdrcodec

SRGB_CURVE = b"para" + struct.pack(
    ">4xH2x5i", 3, *(round(n * 65536) for n in (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045))
)
LINEAR_CURVE = b"curv" + bytes(8)
REC709 = [(0.4361, 0.2225, 0.0139), (0.3851, 0.7169, 0.0971), (0.1431, 0.0606, 0.7141)]
REC2020_FROM_709 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
SCENE = waves(48, 64, span=5)
OF_THE_RAW_PICTURE = (50719, 50720, 51009, 51022)
X_TRANS = [
    [1, 1, 0, 1, 1, 2],
    [1, 1, 2, 1, 1, 0],
    [2, 0, 1, 0, 2, 1],
    [1, 1, 2, 1, 1, 0],
    [1, 1, 0, 1, 1, 2],
    [0, 2, 1, 2, 0, 1],
]


def flat(*values, dtype=np.float32, shape=(16, 16)):
    return np.tile(np.array(values, dtype), (*shape, 1))


def pq(signal):
    root = np.asarray(signal, float) ** (32 / 2523)
    return (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 299 / 16 * root)) ** (8192 / 1305) * 10_000 / 203


def exr(channels, **header):
    out = io.BytesIO()
    OpenEXR.File(header, {name: np.full((8, 8), value, np.float32) for name, value in channels.items()}).write(out)
    return out.getvalue()


def exr_header(path):
    return dict(OpenEXR.File(str(path), header_only=True).header())


def tiff(*pages, icc=None, **options):
    out = io.BytesIO()
    with tifffile.TiffWriter(out) as writer:
        for page in pages:
            writer.write(page, iccprofile=icc, **{"photometric": "rgb"} | options)
    return out.getvalue()


def png(pixels, **chunks):
    data = bytes(imagecodecs.png_encode(pixels))
    named = [(kind.encode(), body) for kind, body in chunks.items()]
    framed = (len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4) for kind, body in named)
    return data[:33] + b"".join(framed) + data[33:]


def profile(curve=None, cicp=None, name=None):
    """With Rec.709's colourants if it has a curve."""
    tags = {}
    for letter, xyz in zip(b"rgb", REC709 if curve else (), strict=False):
        tags[b"%cXYZ" % letter] = b"XYZ \0\0\0\0" + np.rint(np.multiply(xyz, 65536)).astype(">i4").tobytes()
        tags[b"%cTRC" % letter] = curve
    if cicp:
        tags[b"cicp"] = b"cicp\0\0\0\0" + bytes([*cicp, 0, 1])
    if name:
        tags[b"desc"] = b"desc" + struct.pack(">4xI", len(name) + 1) + name + b"\0"
    table, body = struct.pack(">I", len(tags)), b""
    for tag, data in tags.items():
        table += tag + struct.pack(">II", 132 + 12 * len(tags) + len(body), len(data))
        body += data
    return (bytes(12) + b"mntrRGB XYZ " + bytes(12) + b"acsp").ljust(128, b"\0") + table + body


def iso_parameters(most=2, base_headroom=0, other_headroom=2, flags=0x40):
    """For gains from 0 to `most` stops, without offsets."""
    fractions = (base_headroom, other_headroom, 0, most, 1, 0, 0)
    return struct.pack(">4xB", flags) + b"".join(struct.pack(">ii", number, 1) for number in fractions)


def inserted(jpeg, *segments):
    return jpeg[:2] + b"".join(segments) + jpeg[2:]


def gain_map_jpeg(base, gain_map, **parameters):
    """From two JPEGs."""
    name = b"urn:iso:std:iso:ts:21496:-1\0"
    second = inserted(gain_map, segment(0xE2, name + iso_parameters(**parameters)))
    return inserted(base, segment(0xE2, name + bytes(4))) + second


def located_exif(orientation=1):
    exif = Image.Exif()
    exif[274], exif[315], exif[272] = orientation, "Test studio", "Chart camera"
    exif.get_ifd(0x8769).update({33434: 0.004, 34855: 200, 36867: "2020:01:02 03:04:05", 36881: "+02:00"})
    exif.get_ifd(0x8825).update({1: "S", 2: (33.0, 51.0, 35.9), 3: "E", 4: (151.0, 12.0, 40.0)})
    return exif.tobytes()


SOURCE_XMP = xmp_packet({"dc": "http://purl.org/dc/elements/1.1/"}, 'dc:source="Test chart"')


def phone_photo(*segments, orientation=1, **options):
    """A gain-map JPEG with EXIF, a position and XMP."""
    base = saved(graded(SCENE), quality=95, **{"exif": located_exif(orientation), "xmp": SOURCE_XMP} | options)
    return gain_map_jpeg(inserted(base, *segments), saved(graded(SCENE)[..., 1], quality=95))


def clip(path, *options, inputs=(), codes=(64, 64, 64, 64), transfer="smpte2084", codec="libx264"):
    """Six grey frames of 64x48 whose quarters have these 10-bit codes."""
    luma = np.kron(np.reshape(codes, (2, 2)), np.ones((24, 32)))
    frames = np.tile(np.concatenate([luma.ravel(), np.full(luma.size // 2, 512)]), 6).astype("<u2").tobytes()
    source = "-v error -f rawvideo -pix_fmt yuv420p10le -s 64x48 -r 24 -i -"
    tags = f"-c:v {codec} -color_primaries bt2020 -colorspace bt2020nc -color_trc {transfer}"
    tool("ffmpeg", *source.split(), *inputs, *tags.split(), *options, path, data=frames)
    return path


def quarters(pixels):
    pixels = np.asarray(pixels)
    height, width = pixels.shape[:2]
    return pixels[height // 4 :: height // 2, width // 4 :: width // 2].mean(axis=2).ravel()


def dng(counts, *tags, neutral=(0.5, 1, 0.625), pattern=((0, 1), (1, 2)), preview=None, levels=(256, 16383), **coding):
    """A raw file whose camera sees Rec.709. `counts` is a mosaic or RGB, and `levels` are its black and white."""

    def fractions(numbers):
        return [part for number in numbers for part in (round(number * 10_000), 10_000)]

    matrix = (3.2406, -1.5372, -0.4986, -0.9689, 1.8758, 0.0415, 0.0557, -0.204, 1.057)
    matrix = (np.reshape(matrix, (3, 3)) * np.array(neutral)[:, None]).ravel()
    shared = [(50706, "B", 4, (1, 4, 0, 0)), (271, "s", 0, "Test"), (272, "s", 0, "Chart"), (50778, "H", 1, 21)]
    shared += [(50721, "2i", 9, fractions(matrix)), (50728, "2I", 3, fractions(neutral)), *tags]
    is_float, shared = (
        counts.dtype in (np.float16, np.float32),
        [tag for tag in shared if tag[0] not in OF_THE_RAW_PICTURE],
    )
    levels = [(50714, "H", 1, levels[0]), (50717, "H", 1, levels[1]), *(t for t in tags if t[0] in OF_THE_RAW_PICTURE)]
    if counts.ndim == 2:
        levels += [(33421, "H", 2, np.shape(pattern)), (33422, "B", np.size(pattern), np.ravel(pattern).tolist())]
    out, kind = io.BytesIO(), {"photometric": 32803} if counts.ndim == 2 else {"photometric": 34892, "planarconfig": 1}
    with tifffile.TiffWriter(out) as writer:
        if preview is not None:
            writer.write(preview, photometric="rgb", subfiletype=1, subifds=1, extratags=shared, metadata=None)
        extra = levels + (shared if preview is None else [])
        writer.write(
            counts if is_float else counts.astype(np.uint16),
            subfiletype=0,
            extratags=extra,
            metadata=None,
            **kind,
            **coding,
        )
    return out.getvalue()


def mosaic(light, neutral=(0.5, 1, 0.625), pattern=((0, 1), (1, 2)), clip=16383):
    """What that camera counts, where 1 fills its green sites."""
    y, x = np.mgrid[: len(light), : light.shape[1]]
    colours = np.array(pattern)[y % len(pattern), x % len(pattern)]
    return np.minimum(np.rint(256 + (light * neutral)[y, x, colours] * (16383 - 256)), clip)


def written(image, format, **options):
    out = io.BytesIO()
    hdrcodec.write(out, image, format=format, **options)
    return out.getvalue()


def make_example_inputs(scene):
    """The files that the examples in the docs and in `--help` name."""
    for folder, picture in (("photos", scene), ("frames", np.minimum(scene, 20))):  # the frames fit within PQ
        Path(folder).mkdir()
        for number in range(1, 5):
            hdrcodec.write(f"{folder}/{number:04}.exr", picture)
    hdrcodec.write("scene.exr", scene)
    hdrcodec.write("sky.hdr", scene)
    hdrcodec.write("phone.jpg", scene, method="gainmap")
    Path("graded.jpg").write_bytes(saved(graded(scene)))
    with Image.open(io.BytesIO(hdrcodec.encode(scene)), formats=["JPEG"]) as base:
        base.rotate(180).save("edited.png")
    Path("chest.dcm").write_bytes(dicom(graded(scene)[..., 1].astype(np.uint16) * 16))
    hdrcodec.video.encode([scene] * 4, "graded.mp4")
    Path("photo.dng").write_bytes(dng(mosaic(scene / 8)))
    Path("album").mkdir()
    Path("album/IMG_0001.jpg").write_bytes(phone_photo())
    for name, seconds in (("dark", 1 / 250), ("middle", 1 / 60), ("bright", 1 / 15)):
        exif = Image.Exif()
        exif.get_ifd(0x8769)[33434] = seconds
        Path(f"{name}.jpg").write_bytes(saved(srgb8(scene * seconds * 60), exif=exif))
