"""A known scene, exposed through a camera-like curve with noise and shifts."""

from pathlib import Path

import numpy as np
import pytest
from making import SCENE, dng, mosaic, tiff
from numpy.testing import assert_allclose
from PIL import Image
from scipy import ndimage
from support import graded, saved, waves

import hdrcodec

TIMES = [1 / 60, 1 / 1000, 1 / 4, 1 / 250, 1 / 15]
SHIFTS = [(0, 0), (3.4, -6.2), (-5.5, 2.3), (1.2, 4.0), (7.7, -1.5)]
TEXTURE = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 5, (240, 320, 1)), (2.5, 2.5, 0))
TRUTH = waves(240, 320, span=9) * np.exp2(TEXTURE)
TRUTH[20:40, 20:40] = (3000, 2000, 900)


def exposed(scene, seconds, shift=(0, 0)):
    moved = np.exp(ndimage.shift(np.log(scene), (*shift, 0), order=1, mode="nearest"))
    return np.random.default_rng(round(1 / seconds)).poisson(np.minimum(moved * seconds * 60, 9) * 6000) / 6000


def photograph(light, top=255):
    """A steep toe and a long shoulder, unlike sRGB."""
    signal = np.minimum(1.25 * light**0.75 / (light**0.75 + 0.3), 1) + np.random.default_rng(1).normal(
        0, 0.002, light.shape
    )
    return np.rint(top * signal.clip(0, 1)).astype(np.uint8 if top == 255 else np.uint16)


def exif(seconds, f_number=4.0, iso=100):
    tags = Image.Exif()
    tags[315] = "Test studio"
    tags.get_ifd(0x8769).update({33434: seconds, 33437: f_number, 34855: iso})
    return tags


def errors(image, truth=TRUTH):
    found = np.log2(image.to_primaries("rec709").pixels.clip(1e-9) / truth)
    return np.abs(found - np.median(found))


@pytest.mark.parametrize("kind", ["jpeg", "tiff", "array", "raw"])
def test_a_handheld_bracket_gives_the_scene(kind):
    make = {
        "jpeg": lambda light: saved(photograph(light), quality=95),
        "tiff": lambda light: tiff(photograph(light, 65535)),
        "array": photograph,
        "raw": lambda light: dng(mosaic(light)),
    }[kind]
    image = hdrcodec.merge([make(exposed(TRUTH, *each)) for each in zip(TIMES, SHIFTS, strict=True)], TIMES)
    assert np.median(errors(image)) < 0.1
    assert np.percentile(errors(image), 90) < 0.25
    lamp = image.pixels[26:34, 26:34]
    assert_allclose(lamp, lamp.mean(), rtol=0.03)
    assert lamp.min() >= np.percentile(image.pixels[60:], 99.9)


def test_exif_gives_time_aperture_and_iso(command):
    settings = {"a.jpg": (1 / 60, 4, 100), "b.jpg": (1 / 60, 8, 100), "c.jpg": (1 / 60, 4, 400)}
    for name, (seconds, f_number, iso) in settings.items():
        light = exposed(TRUTH, seconds * (4 / f_number) ** 2 * iso / 100)
        Path(name).write_bytes(saved(photograph(light), quality=95, exif=exif(seconds, f_number, iso)))
    for name in ("out.exr", "out.jpg", "out.tif"):
        assert command("merge", *settings, name) == (0, "", "")
        assert np.median(errors(hdrcodec.read(name))) < 0.1
        assert b"Test studio" in hdrcodec.read(name).exif


def test_what_moves_leaves_no_ghost():
    frames, scenes = [], []
    for index, seconds in enumerate(TIMES[:2] + TIMES[3:]):
        scenes.append(waves(240, 320, span=3) * np.exp2(TEXTURE / 2))
        scenes[-1][100:140, 40 + 60 * index :][:, :40] = (0.02, 0.03, 0.01)
        frames.append(photograph(exposed(scenes[-1], seconds)))
    assert np.percentile(errors(hdrcodec.merge(frames, TIMES[:2] + TIMES[3:]), scenes[0])[100:140], 98) < 0.3


def test_bad_brackets_are_named(command):
    for name, seconds, width in (("a.jpg", 0.01, 64), ("b.jpg", 0.04, 64), ("same.jpg", 0.01, 64), ("wide.jpg", 1, 70)):
        Path(name).write_bytes(saved(photograph(exposed(TRUTH[:48, :width], seconds)), exif=exif(seconds)))
    Path("bare.jpg").write_bytes(saved(graded(SCENE)))
    for words, status, message in [
        ("a.jpg bare.jpg", 1, "bare.jpg: its EXIF gives no exposure time; --times"),
        ("a.jpg wide.jpg", 1, "wide.jpg: its size is 70x48, but that of a.jpg is 64x48"),
        ("a.jpg same.jpg", 1, "same.jpg: it has the same exposure as a.jpg"),
        ("a.jpg b.jpg --times 1,1/4", 1, "a.jpg: it is darker than b.jpg"),
        ("a.jpg b.jpg --times 1", 2, "2 frames, but 1 times"),
        ("a.jpg b.jpg --times 1,0", 2, "a time must be"),
        ("a.jpg", 2, "at least two"),
    ]:
        result = command("merge", *words.split(), "out.exr")
        assert (result[0], message in result[2], Path("out.exr").exists()) == (status, True, False), result


def test_a_wrong_time_gets_a_warning():
    frames = [photograph(exposed(TRUTH, seconds)) for seconds in TIMES]
    with pytest.warns(hdrcodec.HdrCodecWarning, match="frame 5 and frame 3 differ by .* stops less"):
        hdrcodec.merge(frames, [1 / 60, 1 / 1000, 1, 1 / 250, 1 / 15])


@pytest.mark.parametrize("extension", ["jpg", "tif"])
def test_a_forgotten_output_never_replaces_a_frame(command, extension):
    names = [f"{name}.{extension}" for name in "abc"]
    for name, seconds in zip(names, (0.01, 0.04, 0.16), strict=True):
        codes = photograph(exposed(TRUTH[:48, :64], seconds))
        Path(name).write_bytes(saved(codes) if extension == "jpg" else tiff(codes.astype(np.uint16) * 257))
    last = Path(names[-1]).read_bytes()
    status, _, err = command("merge", *names, "--times", "0.01,0.04", "--force")
    assert (status, "the last name is the output" in err, Path(names[-1]).read_bytes()) == (2, True, last)
    for _ in range(2):  # its own result can be replaced
        assert command("merge", *names, f"out.{extension}", "--times", "0.01,0.04,0.16", "--force")[0] == 0


@pytest.mark.parametrize(("black", "white", "kind"), [(0, 4095, np.uint16), (16, 235, np.uint8)])
def test_frames_that_clip_below_the_top_code(black, white, kind):
    signals = [photograph(exposed(TRUTH, seconds), 65535) / 65535 for seconds in TIMES]
    frames = [np.rint(black + (white - black) * signal).astype(kind) for signal in signals]
    assert np.median(errors(hdrcodec.merge(frames, TIMES))) < 0.1
