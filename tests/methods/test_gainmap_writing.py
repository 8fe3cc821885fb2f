import io
import json

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms
from support import (
    CREDIT,
    by_libultrahdr,
    graded,
    light_error,
    pu_psnr,
    round_trip,
    saved,
    scans,
    stops,
    tool,
    view,
    waves,
)

import hdrcodec


@pytest.fixture(params=["own", "4:4:4", "4:2:0"])
def file(request, room):
    sdr = None if request.param == "own" else saved(graded(room), quality=92, subsampling=request.param, xmp=CREDIT)
    return hdrcodec.encode(room, method="gainmap", sdr=sdr), sdr


def test_the_scene_comes_back_and_a_supplied_base_is_kept(room, file):
    data, sdr = file
    assert pu_psnr(room, hdrcodec.decode(data)) > (36.5 if sdr is None else 31)
    assert light_error(room, hdrcodec.decode(data)) < 0.02
    assert sdr is None or scans(data) == scans(sdr)


def test_libultrahdr_agrees(file):
    gain = 2 ** hdrcodec.info(file[0])["parameters"].get("exposure", 0)  # other readers give the exposed scene
    assert pu_psnr(hdrcodec.decode(file[0]).pixels * gain, by_libultrahdr(file[0])) > 45


def test_we_agree_on_libultrahdrs_files(room):
    data = imagecodecs.ultrahdr_encode(
        np.dstack([room, room[..., 0]]).astype(np.float16), 95, scale=1, gamut=0, transfer=0
    )
    assert pu_psnr(by_libultrahdr(data), hdrcodec.decode(data)) > 45


def test_both_dialects_say_the_same(file):
    data = file[0]
    only_xmp, only_iso = data.replace(b"urn:iso:", b"urn:not:"), data.replace(b"hdr-gain-map", b"not-gain-map")
    assert [hdrcodec.info(one)["parameters"]["dialects"] for one in (only_xmp, only_iso)] == [["xmp"], ["iso"]]
    assert_array_equal(hdrcodec.decode(only_xmp), hdrcodec.decode(only_iso))
    assert pu_psnr(by_libultrahdr(only_xmp), by_libultrahdr(data)) > 70


def test_exiftool_finds_the_map_by_its_index(file, tmp_path):
    (data, sdr), path = file, tmp_path / "a.jpg"
    path.write_bytes(data)
    extracted = tool("exiftool", "-b", "-MPImage2", path)
    assert extracted.startswith(b"\xff\xd8")
    assert data.endswith(b"\xff\xd9" + extracted)
    [tags] = json.loads(tool("exiftool", "-j", "-xmp:all", "-ProfileDescription", path))
    assert (tags["ProfileDescription"], tags["DirectoryItemLength"]) == ("sRGB", len(extracted))
    assert tags.get("Credit") == ("the agency" if sdr else None)
    assert data[: -len(extracted)].count(b"<x:xmpmeta") == 1
    tool("exiftool", "-q", "-overwrite_original", "-Artist=someone", "-xmp:Rating=5", path)
    assert_array_equal(hdrcodec.read(path), hdrcodec.decode(data))


def test_a_wide_gamut_scene_gets_a_wide_base_that_littlecms_understands():
    image = hdrcodec.HdrImage(np.tile(np.float32([0.3, 0.01, 0.01]), (16, 16, 1)), "p3")
    data = hdrcodec.encode(image, method="gainmap")
    assert hdrcodec.decode(data).primaries == "p3"
    np.testing.assert_allclose(hdrcodec.decode(data), image, atol=0.006)
    with Image.open(io.BytesIO(data)) as picture:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(picture.info["icc_profile"])).profile
    np.testing.assert_allclose(profile.red_colorant[0], [0.5151, 0.2412, -0.0011], atol=2e-4)  # Display P3's


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (67, 93), (9, 9000)])
@pytest.mark.parametrize("scale", [None, 3])
@pytest.mark.parametrize("supplied", [False, True])
@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.filterwarnings("ignore:the SDR picture is a grey JPEG")
def test_any_shape(shape, scale, supplied, grey):
    channels = 0 if grey else slice(None)
    sdr = saved(graded(waves(*shape, span=3))[..., channels], quality=95) if supplied else None
    scene = waves(*shape, span=3)[..., channels]
    assert stops(scene, round_trip(scene, method="gainmap", sdr=sdr, scale=scale)) < 0.1


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("supplied", [False, True])
def test_scale_does_not_matter(room, scale, supplied):
    options = {"method": "gainmap", "sdr": saved(graded(room)) if supplied else None}
    usual = pu_psnr(room, round_trip(room, **options))
    assert pu_psnr(room, round_trip(room * np.float32(scale), **options) / scale) == pytest.approx(usual, abs=0.3)


def test_black_and_integers():
    assert round_trip(np.zeros((9, 9, 3)), method="gainmap").max() == 0
    assert hdrcodec.decode(hdrcodec.encode(np.full((9, 9), 4000, np.uint16), method="gainmap")).integer


@pytest.mark.parametrize("supplied", [False, True])
def test_a_sun_has_no_ceiling_and_looks_white(supplied):
    scene = waves(128, 160, span=3)
    scene[60:66, 80:86] = [6e4, 4e4, 2e4]
    data = hdrcodec.encode(scene, method="gainmap", sdr=saved(graded(scene)) if supplied else None)
    assert light_error(scene, hdrcodec.decode(data)) < 0.05
    assert supplied or view(data)[62, 82].min() > 200


def test_negative_light_is_reported():
    with pytest.warns(hdrcodec.HdrCodecWarning, match="negative or outside"):
        hdrcodec.encode(waves(16, 16) - 0.5, method="gainmap")


@pytest.mark.parametrize("options", [{}, {"sdr": np.full((32, 64), 100, np.uint8)}], ids=["generated", "supplied"])
def test_libultrahdr_applies_the_map_of_a_grey_image(options):
    bands = np.repeat(np.float32([[0.05, 0.2, 0.8, 4]] * 32), 16, axis=1)
    data = hdrcodec.encode(bands, method="gainmap", exposure=0, **options)
    np.testing.assert_allclose(by_libultrahdr(data)[16, 8::16, 1], bands[16, 8::16], rtol=0.05)
    np.testing.assert_allclose(hdrcodec.read(data).pixels[:, 8::16], bands[:, 8::16], rtol=0.05)
    assert hdrcodec.info(data)["channels"] == 1
