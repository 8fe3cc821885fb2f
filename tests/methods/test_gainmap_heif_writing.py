"""Gain-map AVIF and HEIC as we write them, against the scene and against other readers."""

import io
import json
from pathlib import Path

import imageio.v3
import numpy as np
import pillow_heif
import pytest
from libavif import compile_reader
from making import SCENE, SOURCE_XMP, located_exif, phone_photo, pq, written
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps
from support import ADOBE_RGB, graded, light_error, pu_psnr, saved, stops, view, waves

import hdrcodec
from hdrcodec import HdrCodecError, HdrImage

both = pytest.mark.parametrize("container", ["avif", "heic"])
WIDE = waves(96, 128)


@pytest.fixture(scope="module")
def libavif(tmp_path_factory):
    return compile_reader(tmp_path_factory.mktemp("libavif"))


def base_of(data):
    """By a reader that knows no gain maps."""
    if b"avif" in data[:12]:
        return np.asarray(Image.open(io.BytesIO(data), formats=["AVIF"]).convert("RGB"), float)
    return np.asarray(pillow_heif.open_heif(io.BytesIO(data)), float)[..., :3]


@both
@pytest.mark.parametrize("scale", [1e-5, 1, 3000])
def test_the_scene_comes_back_on_its_own_scale(container, scale):
    data = hdrcodec.encode(HdrImage(WIDE * scale, "acescg"), container=container)
    image = hdrcodec.read(data)
    assert image.primaries == "acescg"
    assert stops(WIDE * scale, image.pixels) < 0.04
    assert hdrcodec.info(data).items() >= {"format": container, "method": "gainmap"}.items()


@both
@pytest.mark.parametrize("shape", [(1, 1), (3, 70), (65, 33), (67, 129)])
@pytest.mark.parametrize("options", [{}, {"scale": 3}, {"operator": "subband"}, {"look": "compact"}])
@pytest.mark.parametrize("is_grey", [False, True])
def test_any_shape(container, shape, options, is_grey):
    scene = waves(*shape, span=4)[..., 1] if is_grey else waves(*shape, span=4)
    assert pu_psnr(scene, hdrcodec.read(hdrcodec.encode(scene, container=container, **options)).pixels) > 38


@both
def test_other_readers_show_the_base_that_a_jpeg_has(container):
    wanted = view(hdrcodec.encode(WIDE, method="gainmap"))
    assert np.abs(base_of(hdrcodec.encode(WIDE, container=container)) - wanted).mean() < 2


@pytest.mark.parametrize("options", [{}, {"scale": 2}, {"sdr": graded(WIDE)}])
@pytest.mark.parametrize("headroom", [1, 8])
@pytest.mark.parametrize("has_alpha", [False, True])
def test_libavif_applies_the_map_as_we_do(libavif, options, headroom, has_alpha):
    image = HdrImage(WIDE, alpha=np.full(WIDE.shape[:2], 0.5) if has_alpha else None, exif=located_exif())
    data = hdrcodec.encode(image, container="avif", **options)
    assert stops(hdrcodec.read(data, headroom=headroom).pixels, pq(libavif(data, headroom))) < 0.03


@both
@pytest.mark.parametrize("quality", [30, 70, 95])
def test_a_quality_is_about_what_it_is_in_a_jpeg(container, quality, room):
    scores = [
        pu_psnr(room, hdrcodec.read(hdrcodec.encode(room, method="gainmap", container=each, quality=quality)).pixels)
        for each in ("jpeg", container)
    ]
    assert -2 < scores[1] - scores[0] < 5


@both
def test_a_sun_keeps_its_light(container):
    scene = WIDE.copy()
    scene[40:43, 60:63] = 2e4
    for options in ({}, {"sdr": graded(scene)}):
        assert light_error(scene, hdrcodec.read(hdrcodec.encode(scene, container=container, **options)).pixels) < 0.05


@both
def test_max_size_and_effort(container, room):
    assert 0.8 * 4000 < len(hdrcodec.encode(room, container=container, max_size=4000, effort="fast")) <= 4000
    with pytest.raises(hdrcodec.HdrCodecError, match="does not fit"):
        hdrcodec.encode(SCENE, container=container, max_size=300)


@both
def test_alpha_and_metadata(container):
    alpha = np.linspace(0, 1, SCENE[..., 0].size).reshape(SCENE.shape[:2])
    image = HdrImage(SCENE * alpha[..., None], alpha=alpha, premultiplied=True, exif=located_exif(), xmp=SOURCE_XMP)
    back = hdrcodec.read(hdrcodec.encode(image, container=container))
    assert (back.exif, back.xmp, back.premultiplied) == (image.exif, image.xmp, False)
    assert_allclose(back.alpha, alpha, atol=0.01)
    assert stops(SCENE[8:], back.pixels[8:]) < 0.05
    stripped = Image.Exif()
    stripped.load(hdrcodec.read(hdrcodec.encode(image, container=container, strip="gps")).exif)
    assert (stripped[315], stripped.get_ifd(0x8825)) == ("Test studio", {})


@both
@pytest.mark.parametrize("profile", [None, ADOBE_RGB])
def test_a_supplied_jpeg_keeps_its_look_and_metadata(container, profile):
    jpeg = saved(np.rot90(graded(SCENE)), quality=98, exif=located_exif(6), icc_profile=profile)
    data = hdrcodec.encode(SCENE, container=container, sdr=jpeg)
    assert np.abs(base_of(data) - graded(SCENE)).mean() < 2
    assert (profile or b"nclx") in data
    image = hdrcodec.read(data)
    assert stops(SCENE, image.pixels) < 0.04
    assert b"Test studio" in image.exif


@both
def test_a_phone_photo_converts_with_its_look_and_is_then_copied(container):
    source = phone_photo(orientation=6)
    data = hdrcodec.edit(source, format=container)
    assert np.abs(base_of(data) - np.rot90(view(source), -1)).mean() < 2
    assert stops(hdrcodec.read(source).pixels, hdrcodec.read(data).pixels) < 0.04
    assert stops(*(hdrcodec.read(each, headroom=0.7).pixels for each in (source, data))) < 0.04
    copy = hdrcodec.edit(data, strip=True)
    assert_array_equal(hdrcodec.read(copy).pixels, hdrcodec.read(data).pixels)
    assert b"Test studio" in data
    assert b"Test studio" not in copy


@both
@pytest.mark.parametrize("options", [{}, {"lossless": True}, {"method": "sidecar"}, {"container": "avif"}])
def test_an_edit_of_any_method(container, options):
    data = hdrcodec.edit(hdrcodec.encode(WIDE, **options), format=container, rotate=90)
    assert hdrcodec.info(data)["method"] == "gainmap"
    assert stops(np.rot90(WIDE, -1), hdrcodec.read(data).pixels) < 0.06


@pytest.mark.parametrize("options", [{"method": "compand"}, {"method": "sidecar"}, {"lossless": True}])
def test_no_other_method_fits(options):
    with pytest.raises(HdrCodecError, match="AVIF holds only a gain map"):
        hdrcodec.encode(SCENE, container="avif", **options)


@both
def test_the_commands(command, container):
    Path("in").mkdir()
    hdrcodec.write("in/a.exr", SCENE)
    assert command("encode", "in", "--out-dir", "out", "--extension", container)[0] == 0
    assert command("edit", "out", "--out-dir", "small", "--fit", "32x32")[0] == 0
    assert command("decode", "in/a.exr", f"pq.{container}", "-q", 80)[0] == 0
    kinds = [json.loads(command("info", f"{name}.{container}", "--json")[1]) for name in ("small/a", "pq")]
    assert [(each["method"], each.get("transfer")) for each in kinds] == [("gainmap", None), (None, "pq")]
    assert hdrcodec.info(written(SCENE, container))["transfer"] == "pq"
    assert hdrcodec.info(written(SCENE, container, quality=80))["method"] == "gainmap"


@both
@pytest.mark.parametrize("orientation", [1, 2, 5, 6])
def test_pillow(container, orientation, tmp_path):
    hdrcodec.register()
    path, exif = tmp_path / f"a.{container}", Image.Exif()
    exif[274] = orientation
    with Image.open(io.BytesIO(hdrcodec.encode(WIDE))) as picture:
        picture.crop((8, 8, 108, 88)).save(path, quality=90, exif=exif, xmp=SOURCE_XMP)
    plane = Image.fromarray(WIDE[8:88, 8:108, 1])
    plane.getexif()[274] = orientation
    wanted = np.asarray(ImageOps.exif_transpose(plane))
    with Image.open(path) as picture:
        assert stops(wanted, picture.hdr().pixels[..., 1]) < 0.06
        assert picture.hdr().xmp == SOURCE_XMP
        picture.save(copy := tmp_path / f"b.{container}", exif=picture.getexif())
    assert_array_equal(hdrcodec.read(copy).pixels, hdrcodec.read(path).pixels)


@both
def test_pillows_hdr_keyword_and_imageio(container, tmp_path):
    hdrcodec.register()
    Image.fromarray(graded(SCENE)).save(first := tmp_path / f"a.{container}", hdr=SCENE)
    imageio.v3.imwrite(second := tmp_path / f"b.{container}", SCENE, quality=92)
    assert max(stops(SCENE, imageio.v3.imread(path)) for path in (first, second)) < 0.04
    assert np.abs(base_of(first.read_bytes()) - graded(SCENE)).mean() < 2
