"""Small copies: `read` and `edit` with `fit`."""

import base64

import numpy as np
import piexif
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageOps
from support import CREDIT, exif_with, graded, light_error, pu_psnr, saved, view, waves, xmp_packet

import hdrcodec

SCENE = 3 * waves(301, 403)


def shrunk(pixels, size, box=None):
    planes = (Image.fromarray(np.ascontiguousarray(pixels[..., c])) for c in range(3))
    return np.dstack([plane.resize(size, Image.Resampling.HAMMING, box) for plane in planes])


def with_orientation(data, orientation):
    return data[:2] + b"\xff\xe1" + (len(exif := exif_with(orientation)) + 2).to_bytes(2) + exif + data[2:]


@pytest.mark.parametrize(
    "options", [{}, {"method": "gainmap"}, {"method": "gainmap", "scale": 4}, {"method": "sidecar"}]
)
def test_reading_small_is_like_reducing_the_whole_in_every_orientation(options):
    stored = hdrcodec.encode(SCENE, **options)
    for orientation in range(1, 9):
        data = with_orientation(stored, orientation)
        whole, small = hdrcodec.read(data).pixels, hdrcodec.read(data, fit=(70, 70)).pixels
        assert max(small.shape) == 70
        assert pu_psnr(shrunk(whole, small.shape[1::-1]), small) > 41
        part = hdrcodec.edit(data, crop=(200, 240, 91, 40), resize=(50, 60), quality=98)
        assert pu_psnr(shrunk(whole, (50, 60), (91, 40, 291, 280)), hdrcodec.read(part)) > 39


def test_a_small_copy_keeps_the_base_and_fit_never_enlarges():
    base = saved(np.uint8(graded(SCENE) * [1, 0.85, 0.6]), quality=95, exif=exif_with(6))
    data = hdrcodec.encode(np.rot90(SCENE, -1), method="gainmap", sdr=base, scale=4)
    small = view(hdrcodec.edit(data, fit=(80, 80)))
    picture = Image.fromarray(view(base)).transpose(Image.Transpose.ROTATE_270)
    assert np.std(small - np.asarray(ImageOps.contain(picture, (80, 80)), float)) < 2.5
    assert hdrcodec.read(data, fit="1000x").pixels.shape == (403, 301, 3)
    with pytest.raises(ValueError, match="fit"):
        hdrcodec.read(data, fit=(0, 5))


@pytest.mark.parametrize("seed", range(8))
def test_a_sun_of_one_pixel_keeps_its_energy_wherever_it_lies(seed):
    rng, scene = np.random.default_rng(seed), waves(240, 320)
    scene[rng.integers(20, 220), rng.integers(20, 300)] = 1e5
    data = hdrcodec.encode(scene, method=("compand", "gainmap")[seed % 2])
    assert light_error(hdrcodec.read(data).pixels / 25, hdrcodec.read(data, fit=(64, 64))) < 0.005


def test_fine_contrast_keeps_its_light():
    scene = waves(240, 320, span=1) * np.where(
        np.random.default_rng(0).random((120, 320, 1)).repeat(2, 0) < 0.3, 20, 0.2
    )
    data = hdrcodec.encode(scene)
    assert light_error(hdrcodec.read(data).pixels / 25, hdrcodec.read(data, fit=(64, 64))) < 0.02


def test_an_even_picture_stays_even_at_any_size(tmp_path):
    hdrcodec.write(tmp_path / "even.exr", np.full((37, 53, 3), 2.5))
    for size in [(1, 1), (52, 3), (7, 90), (200, 38)]:
        assert_allclose(hdrcodec.read(hdrcodec.edit(tmp_path / "even.exr", resize=size)), 2.5, rtol=1e-6)


def test_a_small_copy_leaves_out_large_embedded_data_and_says_so():
    blob, caption = base64.b64encode(np.random.default_rng(0).bytes(70_000)).decode(), "a long caption " * 400
    namespaces = {"GDepth": "http://ns.google.com/photos/1.0/depthmap/", "dc": "http://purl.org/dc/elements/1.1/"}
    packet = xmp_packet(namespaces, f'GDepth:Data="{blob}"', f"<dc:description>{caption}</dc:description>")
    exif = piexif.dump({"0th": {315: b"me"}, "Exif": {37500: bytes(range(256)) * 100, 34855: 400}, "GPS": {1: b"N"}})
    data = hdrcodec.encode(hdrcodec.HdrImage(SCENE, exif=exif, xmp=packet))
    with pytest.warns(hdrcodec.HdrCodecWarning, match="maker note and the XMP property GDepth:Data"):
        small = hdrcodec.edit(data, fit=(100, 100))
    tags = piexif.load(small)
    assert len(small) < 20_000
    assert (tags["0th"][315], tags["Exif"][34855], tags["GPS"][1]) == (b"me", 400, b"N")
    assert caption.encode() in hdrcodec.read(small).xmp
    assert hdrcodec.read(hdrcodec.edit(data, rotate=90)).xmp == packet
    assert hdrcodec.read(hdrcodec.encode(hdrcodec.HdrImage(SCENE, xmp=CREDIT), fit=(9, 9))).xmp == CREDIT
