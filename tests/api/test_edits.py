"""Our own edits, and other programs'."""

import numpy as np
import piexif
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageEnhance
from support import CREDIT, exif_with, graded, light_error, our_segments, pu_psnr, saved, tool, view, waves

import hdrcodec
from hdrcodec import HdrCodecError

SCENE = waves(96, 128)
SEPIA = np.uint8(graded(SCENE) * [1, 0.85, 0.6])
KINDS = {
    "compand": {},
    "compand tiff": {"container": "tiff"},
    "own sidecar": {"method": "sidecar"},
    "sidecar": {"sdr": saved(SEPIA, quality=95)},
    "standalone": {"sdr": SEPIA, "standalone": True, "container": "tiff"},
    "own gainmap": {"method": "gainmap"},
    "gainmap": {"sdr": saved(SEPIA, quality=95), "method": "gainmap"},
}
EDITS = {
    "crop": ({"crop": (51, 40, 30, 9)}, lambda a: a[9:49, 30:81]),
    "rotate": ({"rotate": 90}, lambda a: np.rot90(a, -1)),
    "flip": ({"flip": "h", "rotate": -180}, np.flipud),
    "resize": ({"resize": (64, 48)}, lambda a: a.reshape(48, 2, 64, 2, 3).mean(axis=(1, 3))),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", EDITS)
def test_an_edit_keeps_the_hdr_the_method_and_the_look(kind, name):
    (steps, reference), before = EDITS[name], hdrcodec.encode(SCENE, **KINDS[kind])
    after = hdrcodec.edit(before, **steps)
    assert pu_psnr(reference(SCENE), hdrcodec.decode(after)) > 36
    for key in ("method", "format"):
        assert hdrcodec.info(after)[key] == hdrcodec.info(before)[key]
    assert hdrcodec.info(after)["parameters"].get("standalone", False) == (kind == "standalone")
    if "sdr" in KINDS[kind]:
        assert np.std(view(after) - reference(view(before).astype(float))) < 2.5


def test_a_slant_is_clockwise_and_leaves_no_corners(tmp_path):
    y, x = np.mgrid[:100, :160]
    hdrcodec.write(tmp_path / "ramp.exr", 1.0 + x)
    pixels = hdrcodec.read(hdrcodec.edit(tmp_path / "ramp.exr", rotate=10)).pixels
    assert pixels.shape[1] / len(pixels) == pytest.approx(y.shape[1] / len(y), rel=0.03)
    np.testing.assert_allclose(np.diff(pixels, axis=0), np.sin(np.radians(10)), atol=0.01)


def test_resizing_keeps_a_sun_and_gives_it_no_black_halo(tmp_path):
    scene = SCENE.copy()
    scene[40:43, 50:53] = 1e5
    hdrcodec.write(tmp_path / "sun.exr", scene)
    small = hdrcodec.read(hdrcodec.edit(tmp_path / "sun.exr", resize=(64, 48))).pixels
    assert small.min() >= scene.min()
    assert light_error(scene / 4, small) < 0.01


def test_a_crop_takes_the_thumbnail_with_it():
    thumbnail = saved(graded(SCENE)[::4, ::4])
    exif = piexif.dump({"0th": {315: b"me"}, "Exif": {40962: 128, 40963: 96}, "1st": {259: 6}, "thumbnail": thumbnail})
    after = hdrcodec.edit(hdrcodec.encode(hdrcodec.HdrImage(SCENE, exif=exif, xmp=CREDIT)), crop=(20, 10, 0, 0))
    tags = piexif.load(after)
    assert (tags["0th"][315], tags["Exif"][40962], tags["Exif"][40963], tags["thumbnail"]) == (b"me", 20, 10, None)
    assert thumbnail[-40:] not in after
    assert hdrcodec.decode(after).xmp == CREDIT


ours = pytest.mark.parametrize("kind", ["compand", "own sidecar", "sidecar"])


@ours
@pytest.mark.parametrize("option", ["-optimize", "-progressive"])
def test_lossless_transcoding_changes_nothing(kind, option):
    data = hdrcodec.encode(SCENE, **KINDS[kind])
    assert_array_equal(hdrcodec.decode(tool("jpegtran", "-copy", "all", option, data=data)), hdrcodec.decode(data))


@pytest.mark.parametrize("kind", KINDS)
def test_exiftool_edits_change_nothing_but_what_they_say(kind):
    data = hdrcodec.encode(SCENE, **KINDS[kind])
    edited = hdrcodec.decode(
        tool("exiftool", "-q", "-Artist=someone", "-Orientation#=6", "-xmp:Rating=4", "-", data=data)
    )
    assert_array_equal(edited, np.rot90(hdrcodec.decode(data), -1))
    assert b"someone" in edited.exif


@ours
@pytest.mark.parametrize("option", ["-flip horizontal", "-rotate 180", "-rotate 90", "-crop 64x64+16+16", "-grayscale"])
def test_foreign_geometry_is_reported(kind, option):
    untagged = hdrcodec.encode(SCENE, **KINDS[kind]).replace(b"hdrC", b"othr")
    with pytest.raises(HdrCodecError, match="changed after it was encoded"):
        hdrcodec.decode(tool("jpegtran", "-copy", "all", *option.split(), data=untagged))


def resaved(data, change):
    return saved(
        change(Image.fromarray(view(data))), quality=85, extra=b"".join(data[a:b] for a, b in our_segments(data))
    )


@ours
def test_a_foreign_regrade_or_resize_is_an_error_and_recompression_a_warning(kind):
    data = hdrcodec.encode(SCENE, **KINDS[kind])
    for change in (
        lambda p: p.resize((64, 48)),
        lambda p: ImageEnhance.Brightness(p).enhance(1.05),
        lambda p: ImageEnhance.Color(p).enhance(0.5),
    ):
        with pytest.raises(HdrCodecError, match="picture was changed"):
            hdrcodec.decode(resaved(data, change))
    with pytest.warns(hdrcodec.HdrCodecWarning, match="recompressed"):
        assert pu_psnr(SCENE, hdrcodec.decode(resaved(data, lambda picture: picture))) > 30


def test_jpegtran_loses_a_gain_map_and_we_say_so():
    data = hdrcodec.encode(hdrcodec.HdrImage(SCENE, exif=exif_with(1)), method="gainmap")
    with pytest.raises(HdrCodecError, match="gain map itself is gone"):
        hdrcodec.decode(tool("jpegtran", "-copy", "all", data=data))
