"""Camera raw files that the tests make: a known scene behind a known sensor."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from making import SCENE, X_TRANS, dng, mosaic
from numpy.testing import assert_allclose
from PIL import Image
from support import CORPUS, needs_corpus, srgb8, view, waves

import hdrcodec
from hdrcodec import HdrCodecError

NEUTRAL = np.array([0.5, 1, 0.625])
PATCHES = np.array([[[0.1, 0.1, 0.1], [0.4, 0.1, 0.05]], [[0.03, 0.2, 0.3], [9, 9, 9]]])
LIGHT = PATCHES.repeat(300, axis=0).repeat(300, axis=1)
FILES = {
    "bayer": lambda *tags, **options: dng(mosaic(LIGHT), *tags, **options),
    "x-trans": lambda: dng(mosaic(LIGHT, pattern=X_TRANS), pattern=X_TRANS),
    "demosaiced": lambda: dng(np.minimum(256 + LIGHT * NEUTRAL * 16127, 16383)),
    "clipping early": lambda: dng(mosaic(LIGHT, clip=13963), (50734, "2I", 1, (85, 100))),
}


def patches(data):
    return hdrcodec.read(data).to_primaries("rec709").pixels[150::300, 150::300].reshape(4, 3)


@pytest.mark.parametrize("kind", FILES)
def test_colours_are_linear_and_clipped_light_is_neutral(kind):
    found = patches(FILES[kind]())
    assert_allclose(found[:3] * 0.1 / found[0, 1], PATCHES.reshape(4, 3)[:3], atol=0.003)
    assert_allclose(found[3], found[3, 1], rtol=0.02)
    assert found[3, 1] > 8 * found[0, 1]


@pytest.mark.parametrize("gain", [1, 3])
def test_the_base_is_as_bright_as_the_preview(gain):
    light = waves(120, 160, span=4) / 3
    preview = srgb8(gain * light)
    base = view(hdrcodec.encode(hdrcodec.read(dng(mosaic(light), preview=preview))))
    assert base.mean() == pytest.approx(preview.mean(), abs=10)


def test_a_raw_file_is_known_by_its_content_and_keeps_its_exif(command):
    Path("in").mkdir()
    for name in ("a.tif", "b.NEF"):
        Path("in", name).write_bytes(dng(mosaic(SCENE / 4), (274, "H", 1, 6), (315, "s", 0, "Test studio")))
    assert json.loads(command("info", "in/a.tif", "--json")[1]).items() >= {"format": "raw", "width": 48}.items()
    assert command("encode", "in", "--out-dir", "out")[:2] == (0, "2 written, 0 skipped, 0 failed\n")
    with Image.open("out/b.jpg") as picture:
        assert (picture.size, picture.getexif()[272], picture.getexif()[315]) == ((48, 64), "Chart", "Test studio")


def test_refusals(monkeypatch):
    data = dng(mosaic(SCENE / 4))
    with pytest.raises(HdrCodecError, match="over the limit"):
        hdrcodec.read(data, limits=hdrcodec.Limits(pixels=1000))
    with pytest.raises(HdrCodecError, match="raw file is damaged or truncated"):
        hdrcodec.read(data[:-3000])
    with pytest.raises(HdrCodecError, match="raw file is damaged"):
        hdrcodec.read(b"\0\0\0\x18ftypcrx " + bytes(100))
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(HdrCodecError, match="pip install rawpy"):
        hdrcodec.read(data)


@needs_corpus
def test_a_lossy_dng_that_is_cut_short():
    data = (CORPUS / "raw/lg_g4_phone_lossy.dng").read_bytes()
    with pytest.raises(hdrcodec.HdrCodecError, match="truncated"):
        hdrcodec.read(data[: len(data) * 9 // 10])


@needs_corpus
def test_no_exif_is_made_up():
    def shot(name):
        exif = Image.Exif()
        exif.load(hdrcodec.read(CORPUS / "raw" / name).exif)
        return exif.get_ifd(34665)

    assert not shot("canon_550d_magiclantern.dng").keys() & {33434, 33437}  # it gives 0 for the time and aperture
    assert shot("canon_s40.crw")[36867] == "2021:03:26 21:18:06"
