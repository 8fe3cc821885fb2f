"""What a DNG may hold besides a plain mosaic, and raw files in brackets and clips."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from making import X_TRANS, dng, mosaic
from numpy.testing import assert_allclose
from PIL import Image, IptcImagePlugin

import hdrcodec
from hdrcodec import HdrCodecWarning

NEUTRAL = np.array([0.5, 1, 0.625])
BAYER = ((0, 1), (1, 2))
COLOUR = np.array([0.8, 0.5, 0.2])
EXPOSURE, CROP_ORIGIN, CROP_SIZE, LIST_2, LIST_3 = 50730, 50719, 50720, 51009, 51022


def bands(*levels, colour=(1, 1, 1)):
    return np.repeat(levels, 24)[None, :, None] * np.ones((48, 1, 1)) * colour


def centres(image):
    return image.to_primaries("rec709").pixels[24, 12::24]


def behind(light, pattern):
    """The sensor's samples, from 0 to 1. Without a pattern it has all three colours everywhere."""
    y, x = np.mgrid[: len(light), : light.shape[1]]
    seen = light * NEUTRAL
    return seen if pattern is None else seen[y, x, np.array(pattern)[y % len(pattern), x % len(pattern)]]


def opcodes(tag, *listed):
    body = len(listed).to_bytes(4) + b"".join(struct.pack(">4I", kind, 0x1030000, 1, len(b)) + b for kind, b in listed)
    return tag, 7, len(body), body


def stops(number):
    return EXPOSURE, "2i", 1, (round(100 * number), 100)


@pytest.mark.parametrize("pattern", [None, BAYER, X_TRANS])
@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_floats_keep_their_shadows_and_their_colour(pattern, dtype):
    levels = 2.0 ** -np.array([0, 8, 12, 14, 16])
    light = np.tile(bands(*levels, colour=COLOUR), (11, 5, 1))  # LibRaw needs 512 pixels a side for X-Trans
    samples = behind(light, pattern).astype(dtype)
    data = dng(samples, stops(3), pattern=pattern, levels=(0, 1), compression="zlib", predictor=True, tile=(64, 64))
    assert_allclose(centres(hdrcodec.read(data))[:5], 8 * levels[:, None] * COLOUR, rtol=0.025)


@pytest.mark.parametrize("pattern", [None, BAYER])
def test_clipped_floats_are_neutral(pattern):
    samples = np.minimum(behind(bands(0.1, 9), pattern), 1).astype(np.float32)
    found = centres(hdrcodec.read(dng(samples, pattern=pattern, levels=(0, 1))))
    assert_allclose(found, found[:, 1:2].repeat(3, axis=1), rtol=0.01)


@pytest.mark.parametrize("pattern", [None, BAYER])
@pytest.mark.parametrize("preview", [None, np.full((12, 24, 3), 128, np.uint8)])
def test_jpeg_xl_tiles_give_what_plain_samples_do(pattern, preview):
    counts = np.rint(256 + behind(bands(0.05, 0.1, 0.2, 0.4, colour=COLOUR), pattern) * 16127)
    coding = {"compression": 52546, "compressionargs": {"lossless": True}, "tile": (32, 32)}
    plain, packed = (hdrcodec.read(dng(counts, pattern=pattern, preview=preview, **each)) for each in ({}, coding))
    assert_allclose(centres(packed), centres(plain), rtol=0.01)


def test_a_polynomial_is_applied():
    square = struct.pack(">9I3d", 0, 0, 48, 48, 0, 3, 1, 1, 2, 0, 0, 1)
    counts = np.rint(256 + np.sqrt(behind(bands(0.02, 0.5), None)) * 16127)
    found = centres(hdrcodec.read(dng(counts, opcodes(LIST_2, (8, square)), stops(0))))
    assert_allclose(found, [[0.02] * 3, [0.5] * 3], rtol=0.01)


@pytest.mark.parametrize("stage", [LIST_2, LIST_3])
def test_lens_shading_is_undone_and_clipped_light_stays_neutral(stage):
    at_the_edge = np.array([2.5, 2.0, 1.5])
    light = bands(0.2, 0.2, 0.2, 0.2) / (1 + (at_the_edge - 1) * np.linspace(0, 1, 96)[:, None])
    light[:16, 60:] = 9

    def gain_map(top, left, pitch, colours):
        area = struct.pack(">8I", top, left, 48, 96, 0, len(colours), pitch, pitch)
        gains = np.array([np.ones(len(colours)), at_the_edge[colours]], ">f4")
        return 9, area + struct.pack(">II4dI", 1, 2, 1, 1, 0, 0, len(colours)) + gains.tobytes()

    by_site = [gain_map(y, x, 2, [BAYER[y][x]]) for y in (0, 1) for x in (0, 1)]
    listed = by_site if stage == LIST_2 else [gain_map(0, 0, 1, [0, 1, 2])]
    image = hdrcodec.read(dng(mosaic(light), opcodes(stage, *listed), stops(0)))
    assert_allclose(centres(image), 0.2, rtol=0.03)
    assert_allclose(image.pixels[6, 84], image.pixels[6, 84, 1], rtol=0.02)


def test_a_radial_vignette_is_undone():
    y, x = np.mgrid[:48, :96] + 0.5
    light = bands(0.3, 0.3, 0.3, 0.3) / (1 + 1.5 * ((y - 24) ** 2 + (x - 48) ** 2) / (24**2 + 48**2))[..., None]
    data = dng(mosaic(light), opcodes(LIST_3, (3, struct.pack(">7d", 1.5, 0, 0, 0, 0, 0.5, 0.5))), stops(0))
    assert_allclose(hdrcodec.read(data).pixels[4:-4, 4:-4], 0.3, rtol=0.03)


def test_a_correction_that_is_not_applied_is_named():
    with pytest.warns(HdrCodecWarning, match="corrections for lens distortion were not applied"):
        hdrcodec.read(dng(mosaic(bands(0.1, 0.2)), opcodes(LIST_3, (1, bytes(68)))))


@pytest.mark.parametrize("orientation", [1, 6])
def test_the_default_crop_is_applied(orientation):
    counts, turn = mosaic(bands(0.1, 0.2, 0.4, 0.8)), (274, "H", 1, orientation)
    data = dng(counts, turn, stops(0), (CROP_ORIGIN, "I", 2, (30, 4)), (CROP_SIZE, "I", 2, (50, 40)))
    whole = hdrcodec.read(dng(counts, stops(0))).pixels[4:44, 30:80]
    wanted, described = np.rot90(whole, -(orientation == 6)), hdrcodec.info(data)
    assert_allclose(hdrcodec.read(data).pixels, wanted, atol=1e-4)
    assert (described["height"], described["width"]) == wanted.shape[:2]


@pytest.mark.parametrize("number", [-1, 0, 2.5])
def test_the_baseline_exposure_sets_the_scale(number):
    found = centres(hdrcodec.read(dng(mosaic(bands(0.1, 0.2)), stops(number))))
    assert_allclose(found[:, 1], np.array([0.1, 0.2]) * 2**number, rtol=0.01)


def test_further_frames_are_named():
    stream = io.BytesIO(dng(mosaic(bands(0.1, 0.2))))
    with tifffile.TiffWriter(stream, append=True) as writer:
        writer.write(np.zeros((48, 48), np.uint16), photometric=32803, metadata=None)
    with pytest.warns(HdrCodecWarning, match="left out: 1 more frame$"):
        hdrcodec.read(stream.getvalue())


def test_iptc_is_kept():
    record = b"\x1c\x02\x19\0\x07a chart"
    data = hdrcodec.encode(hdrcodec.read(dng(mosaic(bands(0.1, 0.2)), (33723, 7, len(record), record))))
    assert IptcImagePlugin.getiptcinfo(Image.open(io.BytesIO(data))) == {(2, 25): b"a chart"}


def test_bare_samples_that_libraw_knows_by_their_size():
    image = hdrcodec.read(bytes([100]) * 786_432)  # an AVT F-080C's
    assert image.pixels.shape == (768, 1024, 3)


@pytest.mark.parametrize("tags", [(), (stops(0.5),)])
def test_one_gain_serves_a_clip(tags, tmp_path):
    for number, level in enumerate((0.04, 0.04, 0.6, 3)):
        counts = mosaic(bands(0.2, level, level, level), clip=14000)
        (tmp_path / f"{number}.dng").write_bytes(dng(counts, *tags))
    hdrcodec.video.encode(tmp_path / "%d.dng", tmp_path / "clip.mp4")
    steady = [centres(frame)[0, 1] for frame in hdrcodec.video.frames(tmp_path / "clip.mp4")]
    assert_allclose(steady, steady[0], rtol=0.06)


@pytest.mark.parametrize("times", [(1 / 8, 1, 8), (1 / 8, 1, 8, 8)])
def test_one_white_level_serves_a_bracket(times):
    levels = np.array([0.01, 0.05, 0.2, 0.6, 2, 4])
    merged = hdrcodec.merge([dng(mosaic(bands(*levels) * time, clip=13000)) for time in times], times)
    assert_allclose(centres(merged)[:, 1] / levels, centres(merged)[0, 1] / levels[0], rtol=0.03)


@pytest.mark.parametrize("is_plain", [True, False])
def test_a_raw_file_beside_its_jpeg_is_converted(command, is_plain):
    Path("in").mkdir()
    Path("in/P1.NEF").write_bytes(dng(mosaic(bands(0.1, 0.2))))
    Image.new("RGB", (8, 8)).save("in/P1.JPG") if is_plain else hdrcodec.write("in/P1.JPG", bands(1, 2, 4))
    out = command("encode", "in", "--out-dir", "out")[1]
    assert out == ("1 written, 0 skipped, 1 failed\n" if is_plain else "2 written, 0 skipped, 0 failed\n")
    assert hdrcodec.info("out/P1.jpg" if is_plain else "out/P1-NEF.jpg")["width"] == 48


def test_floats_beyond_white_keep_their_colour_beside_an_infinity():
    samples = behind(bands(2, 16, colour=COLOUR), None).astype(np.float32)
    samples[3, 3] = np.inf
    with pytest.warns(HdrCodecWarning, match="infinit"):
        image = hdrcodec.read(dng(samples, stops(0), levels=(0, 1)))
    assert_allclose(centres(image), np.outer([2, 16], COLOUR), rtol=0.01)


@pytest.mark.parametrize("listed", [(LIST_3, 7, 6, b"\0\0\0\1\0\0"), opcodes(LIST_3, (9, bytes(10)))])
def test_damaged_corrections_are_only_named(listed):
    with pytest.warns(HdrCodecWarning, match="were not applied"):
        assert_allclose(centres(hdrcodec.read(dng(mosaic(bands(0.1, 0.2)), listed, stops(0))))[0], 0.1, rtol=0.01)
