"""The HDR follows a picture through Pillow's operations."""

import copy
import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageChops, ImageCms, ImageDraw, ImageEnhance, ImageFilter, ImageOps, JpegImagePlugin
from support import (
    ADOBE_RGB,
    by_libultrahdr,
    exif_with,
    graded,
    light_error,
    pu_psnr,
    saved,
    srgb_linear,
    view,
    waves,
)

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning

hdrcodec.register()
SCENE = 4 * waves(121, 163)
BASE = saved(graded(SCENE), quality=95, subsampling=0)
KINDS = {
    "compand": {},
    "compact": {"look": "compact", "screen": False},
    "compand tiff": {"container": "tiff"},
    "sidecar": {"sdr": BASE},
    "exact": {"lossless": True},
    "gainmap": {"method": "gainmap"},
    "small map": {"method": "gainmap", "sdr": BASE, "scale": 2},
}
PHOTO = hdrcodec.encode(SCENE, method="gainmap", sdr=BASE, exposure=0)


def opened(data=PHOTO):
    return Image.open(io.BytesIO(data))


def on_planes(operation, pixels):
    """The independent answer: the same operation on each channel's light."""
    return np.dstack([operation(Image.fromarray(np.ascontiguousarray(pixels[..., c]))) for c in range(3)])


def thumbnail(picture):
    picture.thumbnail((40, 40))
    return picture


def drafted(picture):
    picture.draft("RGB", (80, 60))
    return picture if picture.width < 163 else picture.reduce(2)


OPERATIONS = {
    "copy": lambda p: copy.copy(p.copy()),
    "convert": lambda p: p if p.mode == "F" else p.convert("RGBA").convert("RGB"),
    **{method.name: lambda p, method=method: p.transpose(method) for method in Image.Transpose},
    "crop": lambda p: p.crop((20.4, 9, 131, 100.6)),
    "resize": lambda p: p.resize((70, 90), box=(10, 5, 150.5, 110)),
    "enlarge": lambda p: p.resize((200, 190)),
    "reduce": lambda p: p.reduce((3, 2)),
    "draft": drafted,
    "thumbnail": thumbnail,
    "rotate": lambda p: p.rotate(12, Image.Resampling.BILINEAR).crop((25, 25, 130, 95)),
    "fit": lambda p: ImageOps.mirror(ImageOps.fit(p, (50, 70))).rotate(90, expand=True),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_hdr_follows_each_operation(name):
    wanted, picture = on_planes(OPERATIONS[name], hdrcodec.read(PHOTO).pixels), OPERATIONS[name](opened())
    assert pu_psnr(wanted, hdrcodec.read(picture)) > 41
    data = saved(picture, quality=95)
    assert pu_psnr(wanted, hdrcodec.read(data)) > 37
    assert pu_psnr(wanted, by_libultrahdr(data)) > 35
    assert_array_equal(view(data), view(saved(picture, quality=95, hdr=None)))


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_follows_from_every_method(kind, format):
    def edit(picture):
        return thumbnail(picture.transpose(Image.Transpose.ROTATE_90).crop((0, 20, 121, 163)))

    data = saved(edit(opened(hdrcodec.encode(SCENE, **KINDS[kind]))), format, quality=95)
    assert pu_psnr(on_planes(edit, SCENE), hdrcodec.read(data)) > 35
    assert hdrcodec.info(data)["method"] == ("gainmap" if format == "JPEG" else "sidecar")


@pytest.mark.parametrize("seed", range(12))
def test_any_chain_of_operations_stays_aligned(seed):
    rng, picture, wanted = np.random.default_rng(seed), opened(), hdrcodec.read(PHOTO).pixels
    for _ in range(5):
        (width, height), number = picture.size, rng.integers(7)
        operation = rng.choice(
            [
                lambda p, n=number: p.transpose(Image.Transpose(n)),
                lambda p, n=number, w=width, h=height: p.crop((n, 2, w - 3, h - n)),
                lambda p, n=number, w=width, h=height: p.resize((w * (6 + n) // 9, h * 4 // 5)),
            ]
        )
        picture, wanted = operation(picture), on_planes(operation, wanted)
    assert pu_psnr(wanted, hdrcodec.read(picture)) > 37


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("orientation", range(2, 9))
def test_exif_orientation(orientation, in_place):
    base = saved(graded(SCENE), quality=95, exif=exif_with(orientation))
    scene = on_planes(lambda p: ImageOps.exif_transpose(with_exif(p, orientation)), SCENE)
    picture = opened(hdrcodec.encode(scene, method="gainmap", sdr=base, scale=2))
    assert_allclose(hdrcodec.read(picture), picture.hdr(), rtol=1e-5)
    thumbnail(picture)
    wanted = on_planes(thumbnail, scene)
    assert pu_psnr(wanted, hdrcodec.read(saved(picture, quality=95, exif=picture.info["exif"]))) > 33
    picture = ImageOps.exif_transpose(picture, in_place=in_place) or picture
    assert pu_psnr(wanted, hdrcodec.read(saved(picture, quality=95))) > 33


def with_exif(picture, orientation):
    picture.info["exif"] = exif_with(orientation)
    return picture


def drawn(picture):
    ImageDraw.Draw(picture).rectangle((30, 20, 99, 79), "white")
    return picture


def pasted(picture, *mask):
    picture.paste(Image.new("RGB", (70, 60), "white"), (30, 20), *mask)
    return picture


def filled(picture):
    picture.paste("white", (30, 20, 100, 80))
    return picture


def composited(picture):
    picture = picture.convert("RGBA")
    picture.alpha_composite(Image.new("RGBA", (70, 60), "white"), (30, 20))
    return picture.convert("RGB")


@pytest.mark.parametrize(
    "mark",
    [drawn, pasted, filled, composited, lambda p: pasted(p, Image.new("1", (70, 60), 1)), lambda p: drawn(p.copy())],
)
def test_what_is_added_stays_at_sdr_brightness(mark):
    before, picture = hdrcodec.read(PHOTO).pixels, mark(opened())
    assert before[20:80, 30:100].max() > 2.5
    wanted = before.copy()
    wanted[20:80, 30:100] = 1
    assert_allclose(hdrcodec.read(picture), wanted, rtol=1e-4, atol=1e-5)
    inside = by_libultrahdr(saved(picture.reduce(2), quality=95))[14:36, 19:46]
    assert_allclose(inside, 1, rtol=0.1)  # JPEG rings beside the edge
    assert inside.mean() == pytest.approx(1, abs=0.02)


def test_a_translucent_watermark_mixes_the_gains():
    picture = pasted(opened(), Image.new("L", (70, 60), 128))
    part = np.s_[20:80, 30:100]
    before = (hdrcodec.read(PHOTO).pixels + 1 / 64) / (srgb_linear(view(PHOTO)) + 1 / 64)
    after = (hdrcodec.read(picture).pixels + 1 / 64) / (srgb_linear(picture) + 1 / 64)
    assert_allclose(after[part], np.sqrt(before[part]), rtol=0.02)


@pytest.mark.parametrize(
    ("pad", "corner"),
    [
        (lambda p: ImageOps.expand(p, 20, "white"), 1),
        (lambda p: ImageOps.pad(p, (163, 200), color="white"), 1),
        (lambda p: p.rotate(30, expand=True, fillcolor="white"), 1),
        (lambda p: p.crop((-20, -20, 163, 121)), 0),
    ],
)
def test_padding_is_as_bright_as_the_picture_shows_it(pad, corner):
    """This file shows its scene two stops darker, so SDR white is not 1 in the scene's own scale."""
    data = saved(pad(opened(hdrcodec.encode(SCENE, exposure=-2))), quality=95)
    shown = by_libultrahdr(data)
    assert_allclose(shown[:8, :8], corner, atol=0.05)
    assert shown.max() == pytest.approx(SCENE.max() / 4, rel=0.2)
    assert hdrcodec.read(data).pixels.max() == pytest.approx(SCENE.max(), rel=0.2)


def test_two_photos_on_one_canvas_each_keep_their_look():
    other, canvas = hdrcodec.encode(SCENE[::-1] * 64, exposure=-6), Image.new("RGB", (340, 121), "grey")
    canvas.paste(opened(), (-3, 0))
    canvas.paste(opened(other), (170, 0))
    shown = hdrcodec.read(canvas).pixels
    assert pu_psnr(SCENE[:, 3:], shown[:, :160]) > 38
    assert pu_psnr(SCENE[::-1], shown[:, 170:333]) > 38


def test_many_watermarks_take_no_longer_than_in_proportion():
    """Each is cut from the picture and pasted back, so replaying each from the start would take 2^40 steps."""
    picture = opened().convert("RGBA")
    for left in range(0, 160, 4):
        picture.alpha_composite(Image.new("RGBA", (2, 2), "white"), (left, 0))
    assert_allclose(hdrcodec.read(picture).pixels[0, :160:4], 1, rtol=1e-4)


def test_pixelating_hides_the_detail_in_the_hdr_too():
    coarse = opened().resize((8, 6)).resize((160, 120), Image.Resampling.NEAREST)
    assert np.ptp(hdrcodec.read(coarse).pixels.reshape(6, 20, 8, 20, 3), axis=(1, 3)).max() == 0


def test_a_blurred_part_that_is_pasted_back_is_plain():
    picture = opened()
    picture.paste(picture.crop((30, 20, 100, 80)).filter(ImageFilter.GaussianBlur(9)), (30, 20))
    with pytest.warns(HdrCodecWarning, match="a pasted part has lost its HDR"):
        pixels = hdrcodec.read(picture).pixels
    assert_allclose(pixels[20:80, 30:100], srgb_linear(picture)[20:80, 30:100], atol=1e-5)
    assert_allclose(pixels[80:], hdrcodec.read(PHOTO).pixels[80:], rtol=1e-5)


@pytest.mark.parametrize(
    "mild", [lambda p: p.filter(ImageFilter.UnsharpMask(1, 50)), lambda p: ImageEnhance.Brightness(p).enhance(0.98)]
)
def test_a_mild_filter_keeps_the_gains(mild):
    assert pu_psnr(SCENE, hdrcodec.read(saved(mild(opened()), quality=95))) > 35


def test_a_conversion_to_srgb_keeps_the_colours():
    source = hdrcodec.encode(SCENE, method="gainmap", sdr=saved(graded(SCENE), quality=95, icc_profile=ADOBE_RGB))
    picture = ImageCms.profileToProfile(opened(source), io.BytesIO(ADOBE_RGB), ImageCms.createProfile("sRGB"))
    assert pu_psnr(SCENE, hdrcodec.read(saved(picture, quality=95))) > 31


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p.filter(ImageFilter.GaussianBlur(5)),
        lambda p: p.filter(ImageFilter.FIND_EDGES).resize((40, 30)),
        lambda p: ImageOps.expand(ImageOps.invert(p), 4),
        lambda p: ImageEnhance.Brightness(p).enhance(0.4),
        lambda p: ImageChops.offset(p, 60),
        lambda p: p.convert("L").convert("RGB"),
    ],
)
def test_what_cannot_be_followed_is_saved_plain_with_a_warning(change):
    picture = change(opened())
    with pytest.warns(HdrCodecWarning, match="drops the HDR"):
        assert saved(picture) == saved(picture, hdr=None)
    with pytest.raises(HdrCodecError, match=r"follow|mode L"):
        hdrcodec.read(picture)


@pytest.mark.parametrize("edit", [lambda p: p, thumbnail])
def test_a_damaged_map_does_not_stop_a_save(edit):
    with pytest.warns(HdrCodecWarning, match="drops the HDR.*gain map"):
        assert view(saved(edit(opened(PHOTO[:-900])), quality=80)).any()


def test_the_callers_keywords_and_the_needed_profile():
    source = hdrcodec.encode(SCENE, method="gainmap", sdr=saved(graded(SCENE), icc_profile=ADOBE_RGB))
    picture = opened(source).reduce(2)
    for keywords in (
        {},
        {"quality": 40, "optimize": True},
        {"progressive": True, "subsampling": 0, "icc_profile": None},
    ):
        ours, pillows = opened(saved(picture, **keywords)), opened(saved(picture, hdr=None, **keywords))
        assert ours.info["icc_profile"] == ADOBE_RGB
        assert (ours.quantization, ours.info.get("progressive")) == (
            pillows.quantization,
            pillows.info.get("progressive"),
        )
        assert JpegImagePlugin.get_sampling(ours) == JpegImagePlugin.get_sampling(pillows)
    assert hdrcodec.info(saved(picture, method="compand"))["method"] == "compand"


def test_alpha_and_grey():
    picture = opened().convert("RGBA")
    picture.putalpha(Image.linear_gradient("L").resize(picture.size))
    image = hdrcodec.read(saved(picture := picture.resize((80, 60)), "TIFF"))
    assert_allclose(image.alpha, np.asarray(picture)[..., 3] / 255, atol=1e-6)
    assert pu_psnr(on_planes(lambda p: p.resize((80, 60)), SCENE)[15:], image.pixels[15:]) > 34
    grey = ImageOps.flip(opened(hdrcodec.encode(SCENE[..., 1], exposure=0)))
    assert hdrcodec.read(grey).pixels.shape == SCENE.shape[:2]
    assert pu_psnr(SCENE[::-1, :, 1], by_libultrahdr(saved(grey, quality=95))[..., 1]) > 36


def test_a_sun_keeps_its_energy():
    scene = waves(400, 400)
    scene[201:204, 122:125] = 3e4
    for options in ({}, {"method": "gainmap"}):
        small = hdrcodec.read(saved(thumbnail(opened(hdrcodec.encode(scene, **options))), quality=90))
        assert light_error(scene / 100, small) < 0.05
        rough = hdrcodec.read(saved(thumbnail(opened(hdrcodec.encode(scene, **options))), quality=65))
        assert light_error(scene / 100, rough) < 0.08  # one code of this map is 4%


def test_pictures_can_be_pickled_compared_and_shared_between_threads():
    picture = pasted(opened()).rotate(5)
    twin, expected = pickle.loads(pickle.dumps(picture)), saved(picture.reduce(2))
    assert twin == picture
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda each: saved(each.reduce(2)), [picture, twin] * 4)) == {expected}


def test_hdr_is_the_files_and_a_plain_picture_has_none():
    assert_array_equal(thumbnail(opened()).hdr(), hdrcodec.read(PHOTO))
    with pytest.raises(HdrCodecError, match="no HDR"):
        hdrcodec.read(opened(BASE))


@pytest.mark.parametrize("format", ["avif", "heic"])
def test_pq_files_keep_pillows_pixels_and_gain_hdr(format, tmp_path):
    from PIL.AvifImagePlugin import AvifImageFile
    from pillow_heif import HeifImageFile

    hdrcodec.write(path := tmp_path / f"pq.{format}", SCENE)
    with Image.open(path) as picture, (AvifImageFile if format == "avif" else HeifImageFile)(path) as usual:
        assert_array_equal(picture, usual)
        assert_array_equal(picture.hdr(), hdrcodec.read(path))
        assert_allclose(hdrcodec.read(ImageOps.flip(picture)), hdrcodec.read(path).pixels[::-1])
        with pytest.warns(HdrCodecWarning, match="PQ or HLG"):
            assert_array_equal(view(saved(picture)), view(saved(usual)))


def test_keywords_for_other_formats_never_make_a_save_fail():
    small = thumbnail(opened(hdrcodec.encode(waves(400, 400))))
    for format, keywords in (("JPEG", {"method": 6, "quality": 101}), ("AVIF", {"method": 6})):
        assert hdrcodec.info(saved(small, format, **keywords))["method"] == "gainmap"
    for format, keywords in (("TIFF", {"compression": "jpeg"}), ("AVIF", {"lossless": True})):
        with pytest.warns(hdrcodec.HdrCodecWarning, match="saving (drops|keeps)"):
            assert Image.open(io.BytesIO(saved(small, format, **keywords))).size == small.size
