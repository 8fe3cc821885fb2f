"""Transfer, primaries, scale, alpha and the choice of picture, in files as other programs write them."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from making import (
    LINEAR_CURVE,
    REC2020_FROM_709,
    SCENE,
    SRGB_CURVE,
    exr,
    flat,
    gain_map_jpeg,
    png,
    pq,
    profile,
    tiff,
    written,
)
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support import graded, pu_psnr, saved, srgb_linear

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning, HdrImage


def colour(data, primaries=None, **options):
    image = hdrcodec.read(data, **options)
    return np.atleast_3d(image.to_primaries(primaries or image.primaries).pixels)[0, 0]


def layer(name, *values):
    return {f"{name}.{channel}": value for channel, value in zip("RGBA", values, strict=False)}


@pytest.mark.parametrize("name", ["ViewLayer.Combined", "Scene 2.Combined", "beauty", "FinalImage", "zebra"])
def test_the_finished_pass_of_a_render_is_read(name):
    channels = layer("A layer.AO", 0.25, 0.25, 0.25) | layer("B.DiffCol", 3, 3, 3) | layer(name, 2, 1, 0.5, 1)
    if name == "zebra":
        with pytest.warns(HdrCodecWarning, match="zebra was read"):
            assert_array_equal(colour(exr(channels)), [2, 1, 0.5])
    else:
        assert_array_equal(colour(exr(channels)), [2, 1, 0.5])
    with pytest.warns(HdrCodecWarning, match="left out: the layer"):
        written(hdrcodec.read(exr(layer("AO", 1, 1, 1) | layer("beauty", 2, 1, 1))), "exr")


def test_the_finished_part_of_a_render_is_read():
    parts = [
        OpenEXR.Part({}, {"RGB": flat(value, value, value)}, name) for name, value in (("AO", 0.25), ("beauty", 2))
    ]
    OpenEXR.File(parts).write(out := io.BytesIO())
    assert_array_equal(colour(out.getvalue()), [2, 2, 2])


@pytest.mark.parametrize("format", ["png", "avif", "heic"])
def test_premultiplied_colour_is_made_straight(format):
    image = hdrcodec.read(exr({"R": 0.25, "G": 0.25, "B": 0.25, "A": 0.5}))
    assert (image.premultiplied, image.pixels[0, 0, 0]) == (True, 0.25)
    back = hdrcodec.read(written(image, format))
    assert back.premultiplied is False
    assert_allclose(back.pixels, 0.5, rtol=0.02)


@pytest.mark.parametrize("options", [{}, {"method": "compand"}])
def test_a_tiff_says_that_it_is_premultiplied(options):
    data = written(hdrcodec.read(exr({"R": 0.25, "G": 0.25, "B": 0.25, "A": 0.5})), "tiff", **options)
    assert tifffile.TiffFile(io.BytesIO(data)).pages.first.extrasamples == (1,)
    assert_allclose(colour(written(hdrcodec.read(data), "png")), 0.5, rtol=0.02)


def test_straight_colour_is_premultiplied_for_exr():
    codes = flat(38000, 33000, 28000, 32768, dtype=np.uint16)
    image = hdrcodec.read(png(codes, cICP=bytes([9, 16, 0, 1])))
    assert_allclose(colour(written(image, "exr")), pq(codes[0, 0, :3] / 65535) / 2, rtol=1e-4)
    for kind, expected in (("unassalpha", 0.4), ("assocalpha", 0.8)):
        image = hdrcodec.read(tiff(flat(0.8, 0.8, 0.8, 0.5), extrasamples=[kind]))
        assert_allclose(colour(written(image, "exr")), expected, rtol=1e-6)


def test_alpha_on_a_signal_comes_off_before_the_curve():
    data = tiff(flat(0.25, 0.25, 0.25, 0.5), extrasamples=["assocalpha"], icc=profile(SRGB_CURVE))
    assert_allclose(colour(data), 0.2140 / 2, rtol=1e-3)


def test_light_without_alpha_is_not_hidden_in_silence():
    with pytest.warns(HdrCodecWarning, match="64 pixels give light"):
        written(hdrcodec.read(exr({"R": 1, "G": 1, "B": 1, "A": 0})), "png")


def test_tiffs_of_release_1_0_0_read_as_they_did():
    """It named itself without a version, marked any alpha as straight, and gave counts a linear profile."""
    data = tiff(flat(0.25, 0.25, 0.25, 0.5), extrasamples=["unassalpha"], software="hdrcodec")
    assert hdrcodec.read(data).premultiplied is None
    assert_array_equal(colour(written(hdrcodec.read(data), "exr")), [0.25] * 3)
    counts = hdrcodec.read(tiff(flat(4000, 2000, 7, dtype=np.uint16), icc=profile(LINEAR_CURVE), software="hdrcodec"))
    assert (counts.integer, counts.pixels[0, 0].tolist()) == (True, [4000, 2000, 7])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lin_ap1_scene", [2.747, 0.875, 0.400]),
        ("lin_rec2020_scene", np.linalg.solve(REC2020_FROM_709, [2, 1, 0.5])),
        ("g22_rec709_scene", np.array([2, 1, 0.5]) ** 2.2),
        ("srgb_rec709_scene", srgb_linear([510, 255, 127.5])),
    ],
)
def test_an_exr_names_its_colour_space_by_id(name, expected):
    data = exr({"R": 2, "G": 1, "B": 0.5}, colorInteropID=name)
    assert_allclose(colour(data, "rec709"), expected, rtol=3e-3)
    assert hdrcodec.info(data)["assumed"] == []


def test_an_unknown_colour_space_id_gets_a_warning():
    with pytest.warns(HdrCodecWarning, match="acescct"):
        hdrcodec.read(exr({"R": 2, "G": 1, "B": 0.5}, colorInteropID="ocio:acescct_ap1_scene"))


RADIANCE = b"#?RADIANCE\n%b\n-Y 1 +X 1\n\x80\x40\x20\x82"


def test_assumed_primaries_are_named():
    for data in (exr({"R": 2, "G": 1, "B": 0.5}), RADIANCE % b""):
        assert hdrcodec.info(data)["assumed"] == ["rec709 primaries"]
    for format in ("exr", "radiance"):
        assert hdrcodec.info(written(SCENE, format))["assumed"] == []


def test_a_zero_exposure_is_none():
    assert_array_equal(colour(RADIANCE % b"EXPOSURE=0\n"), [2, 1, 0.5])


@pytest.mark.parametrize("ending", [b"\n", b" \n", b"\r\n", b"\t \r\n", b" ", b"\r"])
@pytest.mark.parametrize("after", [b"", b"\n"])
def test_a_pfm_header_may_end_in_any_white_space(ending, after):
    data = b"PF\n16 16\n-1.0" + ending + flat(0.5, 0.25, 0.125).tobytes() + after
    assert_array_equal(colour(data), [0.5, 0.25, 0.125])


COUNTS = flat(32768, 16384, 8192, dtype=np.uint16)


@pytest.mark.parametrize(
    "data",
    [
        tiff(COUNTS, icc=profile(LINEAR_CURVE)),
        png(COUNTS, gAMA=(100_000).to_bytes(4)),
        png(COUNTS, iCCP=b"p\0\0" + zlib.compress(profile(LINEAR_CURVE))),
        png(COUNTS, cICP=bytes([1, 8, 0, 1])),
    ],
    ids=["tiff", "gAMA", "iCCP", "cICP"],
)
def test_whole_numbers_tagged_as_linear_run_to_one(data):
    assert_allclose(colour(data), [0.5, 0.25, 0.125], rtol=1e-4)
    assert not hdrcodec.read(data).integer


def test_untagged_counts_stay_counts():
    assert_array_equal(hdrcodec.read(written(hdrcodec.read(tiff(COUNTS)), "tiff")), COUNTS)


def test_a_float_tiff_follows_its_profile():
    signal = flat(0.75, 0.5, 1.5)
    assert_allclose(colour(tiff(signal, icc=profile(SRGB_CURVE))), srgb_linear(signal[0, 0] * 255), rtol=1e-4)
    gamma = profile(b"curv" + struct.pack(">4xIH", 1, 512))
    assert_allclose(colour(tiff(signal, icc=gamma)), signal[0, 0] ** 2, rtol=1e-3)
    assert_array_equal(colour(tiff(signal, icc=profile(LINEAR_CURVE))), signal[0, 0])


@pytest.mark.parametrize("icc", [profile(cicp=(9, 16)), profile(name=b"Rec. ITU-R BT.2100 PQ")], ids=["cicp", "name"])
def test_a_profile_can_stand_for_pq(icc):
    floats, jpeg = tiff(flat(0.75, 0.5, 0.25), icc=icc), saved(flat(192, 192, 192, dtype=np.uint8), icc_profile=icc)
    assert_allclose(colour(floats, "rec2020"), [4.844, 0.4544, 0.0254], rtol=2e-3)
    assert_allclose(colour(jpeg), 4.977, rtol=1e-3)


def test_flags_override_unknown_tags():
    data = png(COUNTS, cICP=bytes([99, 17, 0, 1]))
    with pytest.raises(HdrCodecError, match=r"transfer 17.*--transfer"):
        hdrcodec.read(data)
    with pytest.raises(HdrCodecError, match=r"primaries 99.*--primaries"):
        hdrcodec.read(data, transfer="pq")
    assert_allclose(
        hdrcodec.read(data, transfer="pq", primaries="p3").pixels[0, 0], pq(COUNTS[0, 0] / 65535), rtol=1e-5
    )


def test_further_pages_and_bands_are_named():
    with pytest.warns(HdrCodecWarning, match="2 more pages"):
        assert_array_equal(colour(tiff(*(flat(n, n, n) for n in (1, 2, 4)))), [1, 1, 1])
    with pytest.warns(HdrCodecWarning, match="4 more bands"):
        assert colour(tiff(flat(1, 2, 3, 4, 5), photometric="minisblack", planarconfig="contig")) == 1


def test_a_thumbnail_is_no_page():
    with tifffile.TiffWriter(out := io.BytesIO()) as writer:
        writer.write(flat(9, 9, 9, dtype=np.uint8), photometric="rgb", subfiletype=1)
        writer.write(flat(2, 2, 2), photometric="rgb")
    assert_array_equal(colour(out.getvalue()), [2, 2, 2])


def test_the_gain_applies_in_primaries_that_only_cicp_names():
    base, gains = flat(200, 60, 30, dtype=np.uint8), flat(255, 0, 0, dtype=np.uint8)
    options = {"quality": 100, "keep_rgb": True}
    data = gain_map_jpeg(saved(base, **options), saved(gains, icc_profile=profile(cicp=(9, 16)), **options), flags=0)
    assert_allclose(colour(data, "rec2020"), REC2020_FROM_709 @ srgb_linear(base[0, 0]) * [4, 1, 1], rtol=5e-3)


def test_another_writers_map_is_stretched_along_each_axis():
    halves = np.repeat(np.uint8([[0, 255]] * 16), 8, axis=1)
    data = gain_map_jpeg(saved(flat(128, 128, 128, dtype=np.uint8, shape=(32, 64))), saved(halves))
    with pytest.warns(HdrCodecWarning, match="stretched"):
        assert_allclose(hdrcodec.read(data).pixels[16, [8, 56], 1], [0.216, 0.863], rtol=0.01)


def claiming(jpeg, side):
    place = jpeg.index(b"\xff\xc0") + 5
    return jpeg[:place] + side.to_bytes(2) * 2 + jpeg[place + 4 :]


def test_a_part_is_bound_by_its_picture():
    small = saved(flat(128, 128, 128, dtype=np.uint8))
    with pytest.raises(HdrCodecError, match="gain map claims 17000x17000"):
        hdrcodec.read(gain_map_jpeg(small, claiming(small, 17000)))
    with pytest.raises(HdrCodecError, match="cannot hold 17000x17000"):
        hdrcodec.read(gain_map_jpeg(claiming(small, 17000), small))
    data, window = exr({"Y": 1}), b"dataWindow\0box2i\0" + struct.pack("<5i", 16, 0, 0, 7, 7)
    with pytest.raises(HdrCodecError, match="data window claims 16001x7001"):
        hdrcodec.read(data.replace(window, window[:-8] + struct.pack("<ii", 16000, 7000)) + bytes(4000))
    data = tiff(flat(1, 1, 1), tile=(16, 16))
    for tag in (322, 323):
        data = data.replace(struct.pack("<HHII", tag, 4, 1, 16), struct.pack("<HHII", tag, 4, 1, 16000))
    with pytest.raises(HdrCodecError, match="a tile claims"):
        hdrcodec.read(data)


@pytest.mark.parametrize("options", [{"method": "gainmap"}, {"container": "tiff"}], ids=str)
def test_a_cameras_adobe_rgb_gets_its_profile(options):
    exif = Image.Exif()
    exif.get_ifd(0x8769).update({0xA001: 0xFFFF, 0xA005: {1: "R03"}})
    base = saved(flat(60, 180, 80, dtype=np.uint8), exif=exif, quality=100, keep_rgb=True)
    light = HdrImage(flat(*(np.array([60, 180, 80]) / 255) ** 2.2), "adobe-rgb")
    data = hdrcodec.encode(HdrImage(2 * light.pixels, "adobe-rgb"), sdr=base, **options)
    with Image.open(io.BytesIO(data), formats=["JPEG", "TIFF"]) as picture:
        shown = imagecodecs.cms_transform(
            np.asarray(picture),
            picture.info["icc_profile"],
            imagecodecs.cms_profile("adobergb"),
            colorspace="rgb",
            outcolorspace="rgb",
        )
    assert_allclose(shown[0, 0], [60, 180, 80], atol=2)
    assert_allclose(colour(data), 2 * light.pixels[0, 0], rtol=0.04)


def test_a_grey_base_gets_three_components():
    grey = graded(SCENE)[..., 1]
    data = hdrcodec.encode(SCENE, method="gainmap", sdr=saved(grey, "PNG"))
    assert imagecodecs.ultrahdr_decode(data).shape == (48, 64, 4)
    assert pu_psnr(SCENE, hdrcodec.decode(data)) > 30
    with pytest.warns(HdrCodecWarning, match="grey JPEG"):
        hdrcodec.encode(SCENE, method="gainmap", sdr=saved(grey))


@pytest.mark.parametrize(
    ("picture", "other"), [("ViewLayer.Combined.", ["Y"]), ("Noisy Image.", ["AO.R", "AO.G", "AO.B"])]
)
@pytest.mark.filterwarnings("ignore:no layer is named")
def test_colour_comes_before_a_bare_y_or_a_pass(picture, other):
    planes = dict.fromkeys(other, 9) | {picture + name: 0.5 for name in "RGB"}
    image = hdrcodec.read(exr(planes))
    assert image.pixels[0, 0].tolist() == [0.5] * 3


def test_a_layer_shares_a_bare_alpha():
    planes = {"A": 0.25} | {f"beauty.{name}": 0.5 for name in "RGB"}
    image = hdrcodec.read(exr(planes))
    assert image.alpha[0, 0] == 0.25


def test_an_exr_of_whole_numbers():
    out = io.BytesIO()
    OpenEXR.File({}, {"Y": np.full((8, 8), 70_000, np.uint32)}).write(out)
    assert hdrcodec.read(out.getvalue()).integer


def test_a_tiffs_chromaticities():
    fractions = [part for value in (708, 292, 170, 797, 131, 46) for part in (value, 1000)]
    assert hdrcodec.read(tiff(flat(1, 1, 1), extratags=[(319, 5, 6, fractions, True)])).primaries == "rec2020"


def test_an_edit_keeps_hlg_and_does_not_clip_counts():
    edited = hdrcodec.edit(written(flat(0.5, 0.5, 0.5), "png", to_transfer="hlg"), flip="h")
    assert hdrcodec.info(edited)["transfer"] == "hlg"
    with pytest.raises(hdrcodec.HdrCodecError, match="--transfer"):
        hdrcodec.edit(png(flat(900, 900, 900, dtype=np.uint16)), flip="h")
