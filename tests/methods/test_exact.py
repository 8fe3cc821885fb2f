"""Lossless and bounded files."""

import json
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from making import SCENE, tiff
from numpy.testing import assert_array_equal
from support import browse, exif_with, graded, random, round_trip, saved, scans, tool, view

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning, HdrImage

GENERATOR = np.random.default_rng(0)
IMAGES = {
    "every half float": np.arange(65536, dtype=np.uint16).view(np.float16).reshape(256, 256),
    "any bits": GENERATOR.integers(0, 2**32, (160, 160, 3), np.uint32).view(np.float32),
    "a scene": SCENE - np.float32(0.1),
    "whole numbers": GENERATOR.integers(-(2**24), 2**24, (300, 260), endpoint=True),
    "counts": graded(SCENE) * np.uint16(16),
    "black": np.zeros((1, 1)),
    "only NaN": np.full((3, 2, 3), np.nan),
}


def bits(pixels):
    return np.asarray(pixels, np.float32).view(np.uint32)


@pytest.mark.parametrize("name", IMAGES)
@pytest.mark.parametrize("container", ["jpeg", "tiff"])
def test_every_bit_comes_back(name, container):
    image = HdrImage(IMAGES[name], "acescg")
    data = hdrcodec.encode(image, lossless=True, container=container)
    back = hdrcodec.decode(data)
    assert_array_equal(bits(back.pixels), bits(image.pixels))
    assert (back.integer, back.primaries, view(data).shape[:2]) == (image.integer, "acescg", image.pixels.shape[:2])


@pytest.mark.parametrize("container", ["jpeg", "tiff"])
def test_alpha_and_a_supplied_base_are_kept(container):
    image, base = (
        HdrImage(SCENE, alpha=random(48, 64, low=0), premultiplied=True),
        saved(np.rot90(graded(SCENE)), exif=exif_with(6)),
    )
    data = hdrcodec.encode(image, lossless=True, sdr=base, container=container)
    back = hdrcodec.decode(data)
    assert_array_equal(np.dstack([back.pixels, back.alpha]), np.dstack([SCENE, image.alpha]))
    assert back.premultiplied
    assert container == "tiff" or scans(base) in data


@pytest.mark.parametrize("name", IMAGES)
@pytest.mark.parametrize("bound", [1e-7, 1e-4, 0.01, 0.9])
def test_no_sample_passes_the_bound(name, bound):
    image = HdrImage(IMAGES[name])
    error = bound * 700 if image.integer else bound
    data, is_finite = hdrcodec.encode(image, max_error=error), np.isfinite(image.pixels)
    back, floor = hdrcodec.decode(data).pixels, hdrcodec.info(data)["parameters"]["floor"]
    source = image.pixels[is_finite].astype(float)
    assert (
        np.abs(back[is_finite] - source) <= error * (1 if image.integer else np.maximum(np.abs(source), floor))
    ).all()
    assert_array_equal(bits(back)[~is_finite], bits(image.pixels)[~is_finite])
    assert floor <= 1e-4 * np.median(np.abs(source)) if source.size else floor == 0


def test_a_bound_saves_bytes():
    noisy = SCENE * random(48, 64, 3, low=0.9)
    sizes = [len(hdrcodec.encode(noisy, max_error=error, screen=False)) for error in (0, 0.001, 0.01, 0.1)]
    assert (np.diff(sizes) < -1000).all()


@pytest.mark.parametrize("pixels", [np.full((2, 2), 0.1), np.full((2, 2), 2**24 + 1), np.full((2, 2), 1e300)])
def test_what_float32_cannot_hold_is_refused(pixels):
    with pytest.raises(HdrCodecError, match="float32 cannot hold"):
        hdrcodec.encode(pixels, lossless=True)
    with pytest.raises(HdrCodecError, match="float32 cannot hold"):
        hdrcodec.encode(hdrcodec.read(tiff(pixels, photometric="minisblack")), lossless=True)


def test_a_bound_holds_against_a_wider_source():
    source = GENERATOR.uniform(1, 2, (90, 90))
    assert np.abs(hdrcodec.decode(hdrcodec.encode(source, max_error=2e-6)).pixels / source - 1).max() <= 2e-6


@pytest.mark.parametrize("mode", [{"lossless": True}, {"max_error": 0.01}])
@pytest.mark.parametrize(
    "base", [{}, {"sdr": graded(SCENE)}, {"look": "compact"}], ids=["natural", "supplied", "compact"]
)
def test_edit_keeps_the_mode_and_adds_no_error(mode, base):
    data = hdrcodec.encode(SCENE, **mode, **base)
    edited = hdrcodec.edit(data, crop=(30, 20, 3, 5), rotate=90)
    assert_array_equal(hdrcodec.decode(edited), np.rot90(hdrcodec.decode(data).pixels[5:25, 3:33], -1))
    before, after = (hdrcodec.info(each)["parameters"] for each in (data, edited))
    assert [after.get(name) for name in ("lossless", "max_error", "look")] == [
        before.get(name) for name in ("lossless", "max_error", "look")
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-size 1M", "max_size could be met only by a larger error"),
        ("--max-error 0.1", "max_error contradicts it"),
        ("--method gainmap", "a gain map cannot be exact"),
        ("--scale 2", "scale applies to"),
        ("--standalone", "standalone applies to"),
    ],
)
def test_a_contradiction_is_an_error(command, flags, message):
    hdrcodec.write("in.exr", SCENE)
    status, _, err = command("encode", "in.exr", "a.jpg", "--lossless", *flags.split())
    assert (status, message in err, Path("a.jpg").exists()) == (2, True, False), err


def test_compare_gives_the_worst_sample(command):
    other = SCENE.copy()
    other[7, 9, 2] *= 1.5
    hdrcodec.write("a.exr", SCENE), hdrcodec.write("b.exr", other)
    figures = json.loads(command("compare", "a.exr", "b.exr", "--json")[1])
    assert (figures["max_error"], figures["max_relative_error"]) == pytest.approx((SCENE[7, 9, 2] / 2, 0.5))
    assert figures["worst_at"] == [9, 7, 2]
    assert "50%, at x 9, y 7, channel 2" in command("compare", "a.exr", "b.exr")[1]


def test_the_samples_do_not_depend_on_the_base():
    data = hdrcodec.encode(SCENE, lossless=True, screen=False)
    assert_array_equal(hdrcodec.decode(tool("jpegtran", "-copy", "all", "-optimize", data=data)), SCENE)
    with pytest.warns(HdrCodecWarning, match="as it was before"):
        assert_array_equal(hdrcodec.decode(tool("jpegtran", "-copy", "all", "-flip", "horizontal", data=data)), SCENE)


def test_other_programs_open_a_file_of_50_megabytes(tmp_path):
    noise = GENERATOR.uniform(0.2, 0.8, (2400, 2400, 3)).astype(np.float32)
    hdrcodec.write(path := tmp_path / "a.jpg", noise, lossless=True, effort="fast", quality=10)
    assert path.stat().st_size > 50e6
    assert view(path.read_bytes()).shape == imagecodecs.jpeg8_decode(path.read_bytes()).shape == noise.shape
    assert tool("djpeg", "-scale", "1/8", path).startswith(b"P6\n300 300")
    assert tool("exiftool", "-s3", "-ImageSize", "-Error", path) == b"2400x2400\n"
    (tmp_path / "a.html").write_text('<img src="a.jpg" onload="document.title = this.naturalWidth">')
    assert "<title>2400</title>" in browse(tmp_path / "a.html")


def test_in_tiff_a_higher_quality_is_never_clearly_worse():
    y, x = np.mgrid[-64:64, -64:64]
    scan = np.where(np.hypot(y, x) < 50, 40, -1000) + 1500 * (np.hypot(y - 9, x) < 8) + 3000 * (np.hypot(y + 20, x) < 2)
    scan = (scan + GENERATOR.normal(0, 12, y.shape)).astype(np.int16)
    errors = [np.abs(round_trip(scan, container="tiff", quality=q) - scan) for q in (1, 30, 50, 70, 90, 95, 100)]
    worst, typical = np.max(errors, axis=(1, 2)), np.square(errors).mean(axis=(1, 2))
    assert (worst <= 1.15 * np.minimum.accumulate(worst) + 1).all()
    assert (np.diff(typical) <= 0).all()
    assert typical[-1] < typical[0]


def test_nor_for_a_scan_that_was_rescaled_to_floats():
    y, x = np.mgrid[-64:64, -64:64]
    scan = 30 + 900 * (np.hypot(y, x) < 50) + 3000 * (np.hypot(y + 20, x) < 2) + np.hypot(y, x)
    scan = (scan * np.random.default_rng(0).lognormal(0, 0.1, y.shape)).astype(np.float32)
    units = scan + np.median(scan) / 10
    worst = [np.max(np.abs(round_trip(scan, container="tiff", quality=q) - scan) / units) for q in (10, 50, 70, 100)]
    assert (worst <= 1.36 * np.minimum.accumulate(worst)).all()


def test_a_crop_of_a_bounded_file_moves_no_sample():
    scene = np.random.default_rng(0).lognormal(-14, 1, (32, 96, 3)).astype(np.float32)
    scene[:, :30, :2] *= 1e8
    data = hdrcodec.encode(scene, max_error=0.01)
    cropped = hdrcodec.edit(data, crop=(30, 32, 0, 0))
    np.testing.assert_array_equal(hdrcodec.decode(cropped).pixels, hdrcodec.decode(data).pixels[:, :30])
    assert hdrcodec.info(cropped)["parameters"]["floor"] == hdrcodec.info(data)["parameters"]["floor"]


@pytest.mark.parametrize("mark", [3e38, -3.4e38])
def test_a_mark_for_missing_data_leaves_the_base_alone(room, mark):
    marked = room.copy()
    marked[5, 5] = mark
    usual, found = (view(hdrcodec.encode(pixels, lossless=True, screen=False)) for pixels in (room, marked))
    assert np.abs(np.asarray(found, int) - np.asarray(usual)).mean() < 3


def test_a_bound_that_suits_only_some_files_does_not_stop_a_batch(room, tmp_path):
    hdrcodec.write(tmp_path / "a.exr", room)
    hdrcodec.write(tmp_path / "b.tif", (room * 10).astype(np.uint16))
    outcomes = hdrcodec.batch([tmp_path], tmp_path / "out", max_error=2)
    assert [outcome.status for outcome in outcomes] == ["failed", "written"]


def test_compare_counts_alpha(command, room):
    for name, alpha in (("a.exr", 1.0), ("b.exr", 0.75)):
        hdrcodec.write(name, hdrcodec.HdrImage(room, alpha=np.full(room.shape[:2], alpha)))
    assert "0.25 off" in command("compare", "a.exr", "b.exr")[1]
