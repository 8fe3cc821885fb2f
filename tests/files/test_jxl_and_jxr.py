"""JPEG XL and JPEG XR, against the reference programs."""

import subprocess
import warnings

import imagecodecs
import numpy as np
import pytest
from making import SCENE, SOURCE_XMP, dng, located_exif, mosaic, pq, written
from numpy.testing import assert_allclose
from support import PLAIN_ENVIRONMENT, graded, random, require, stops, waves

import hdrcodec
from hdrcodec import HdrCodecError, HdrImage


def run(name, *arguments):
    require(name)
    subprocess.run([name, *map(str, arguments)], capture_output=True, check=True, env=PLAIN_ENVIRONMENT)


def ppm(path, codes, top):
    path.write_bytes(b"P6\n%d %d\n%d\n" % (*codes.shape[1::-1], top) + codes.astype(">u2").tobytes())
    return path


@pytest.mark.parametrize(
    ("space", "primaries"), [("202_Rel_PeQ", "rec2020"), ("DCI_Rel_PeQ", "p3"), ("SRG_Rel_Lin", "rec709")]
)
@pytest.mark.parametrize("distance", [0, 0.1])
def test_jpeg_xl_from_cjxl(tmp_path, space, primaries, distance):
    top = 65535
    codes = np.rint(graded(waves(37, 53, span=3)) / 400 * top)
    run(
        "cjxl",
        ppm(tmp_path / "a.ppm", codes, top),
        tmp_path / "a.jxl",
        "-d",
        distance,
        "-x",
        f"color_space=RGB_D65_{space}",
    )
    image = hdrcodec.read(tmp_path / "a.jxl")
    assert image.primaries == primaries
    assert stops(pq(codes / top) if "PeQ" in space else codes / top, image.pixels) < (0.05 if distance else 1e-4)


@pytest.mark.parametrize("transfer", ["pq", "hlg"])
@pytest.mark.parametrize("primaries", ["rec2020", "p3"])
def test_djxl_reads_what_is_written(tmp_path, transfer, primaries):
    image = HdrImage(SCENE, primaries, alpha=random(48, 64, low=0), exif=located_exif(), xmp=SOURCE_XMP)
    hdrcodec.write(tmp_path / "a.jxl", image, to_transfer=transfer, to_primaries=primaries)
    back = hdrcodec.read(tmp_path / "a.jxl")
    assert (back.primaries, back.exif, back.xmp) == (primaries, image.exif, image.xmp)
    assert hdrcodec.info(tmp_path / "a.jxl")["transfer"] == transfer
    assert stops(SCENE, back.pixels) < 0.03
    assert_allclose(back.alpha, image.alpha, atol=1e-3)
    if transfer == "pq":
        run("djxl", tmp_path / "a.jxl", tmp_path / "a.png")
        assert stops(SCENE, pq(imagecodecs.png_decode((tmp_path / "a.png").read_bytes())[..., :3] / 65535)) < 0.03


def test_jpeg_xl_of_any_size():
    for height, width in [(1, 1), (8, 8), (10, 12), (9, 16), (256, 24), (3, 600), (8200, 2)]:
        data = written(np.full((height, width, 3), 2.0), "jxl")
        assert (hdrcodec.info(data)["width"], hdrcodec.read(data).pixels.shape[0]) == (width, height)


def test_plain_jpeg_xl_is_named_as_such():
    with pytest.raises(HdrCodecError, match="plain JPEG XL of 8 bits"):
        hdrcodec.read(bytes(imagecodecs.jpegxl_encode(graded(SCENE))))


@pytest.mark.parametrize(("dtype", "channels"), [("f2", 3), ("f2", 4), ("f4", 3), ("f4", 4), ("f4", 1)])
def test_jpeg_xr_floats_are_scrgb(dtype, channels):
    values = np.dstack([SCENE - 0.1, np.full((48, 64), 0.5)])[..., :channels].astype(dtype)
    data = bytes(imagecodecs.jpegxr_encode(values.squeeze(), 1.0))
    image = hdrcodec.read(data)
    assert_allclose(np.atleast_3d(image.pixels), values[..., :3].astype(float) * 80 / 203, rtol=0.01, atol=1e-3)
    assert (image.alpha is None) if channels < 4 else (image.alpha == 0.5).all()


def test_jpeg_xl_of_ten_bits():
    codes = graded(SCENE) * np.uint16(3)
    data = bytes(imagecodecs.jpegxl_encode(codes, lossless=True, bitspersample=10))
    assert_allclose(hdrcodec.read(data, transfer="pq"), pq(codes / 1023), rtol=1e-5)


def test_jpeg_xr_of_ten_bits_is_pq(tmp_path):
    """No encoder here writes ten bits, so a 16-bit file is relabelled. The reference decoder says what it holds."""
    data = bytes(imagecodecs.jpegxr_encode(graded(waves(40, 67)) * np.uint16(3) + np.uint16(32768 - 512), 1.0))
    start = data.index(b"WMPHOTO")
    data = data[: start + 11] + b"\x79" + data[start + 12 : start + 18] + data[start + 19 :] + b"\0"
    (tmp_path / "a.jxr").write_bytes(data.replace(b"\x76\x8d\xc9\x15", b"\x76\x8d\xc9\x14"))
    run("JxrDecApp", "-i", tmp_path / "a.jxr", "-o", tmp_path / "a.bmp")
    packed = np.frombuffer((tmp_path / "a.bmp").read_bytes()[-4 * 40 * 67 :], "<u4").reshape(40, 67, 1)[::-1]
    image, codes = hdrcodec.read(tmp_path / "a.jxr"), packed >> np.array([20, 10, 0]) & 1023
    assert (image.primaries, codes.std() > 50) == ("rec2020", True)
    assert_allclose(image.pixels, pq(codes / 1023), rtol=1e-4)


@pytest.mark.parametrize("format", ["jxl", "jxr", "raw", "avif", "exr"])
def test_damaged_files_give_an_image_or_a_clear_error(format):
    makers = {"jxr": lambda: bytes(imagecodecs.jpegxr_encode(SCENE)), "raw": lambda: dng(mosaic(SCENE / 4))}
    data = makers.get(format, lambda: written(HdrImage(SCENE, exif=located_exif()), format))()
    generator, refusals = np.random.default_rng(0), 0
    for _ in range(12 if format == "jxr" else 150):
        damaged = np.frombuffer(data, np.uint8).copy()
        damaged[generator.integers(4, 400, 3)] = generator.integers(0, 256, 3)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert hdrcodec.read(damaged.tobytes(), limits=hdrcodec.Limits(pixels=1 << 16)).pixels.size
        except HdrCodecError:
            refusals += 1
    assert refusals
    with pytest.raises(HdrCodecError, match=r"truncated|damaged"):
        hdrcodec.read(data[: len(data) // 2])
