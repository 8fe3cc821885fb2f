"""HDR that survives programs which know nothing of it, by the tag in the ICC profile."""

import io
import struct
import warnings

import imageio.v3 as iio
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, ImageDraw, ImageEnhance, ImageFilter, ImageOps
from support import graded, our_segments, pu_psnr, saved, srgb_linear, tool, view, waves, xmp_packet

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning

FORMATS = {"JPEG": {"quality": 92}, "PNG": {}, "WEBP": {"quality": 92}, "TIFF": {}, "AVIF": {"quality": 90}}
every_format = pytest.mark.parametrize("format", FORMATS)


@pytest.fixture(scope="module")
def jpeg(room):
    return hdrcodec.encode(room)


def profile_of(data):
    return Image.open(io.BytesIO(data), formats=list(FORMATS)).info.get("icc_profile") or b""


def edited(data, change=lambda picture: picture, format="PNG", **options):
    """As a program saves that keeps the colour profile, and nothing else."""
    changed = change(Image.fromarray(view(data)))
    out = io.BytesIO()
    changed.save(out, format, icc_profile=profile_of(data), **FORMATS[format] | options)
    return out.getvalue()


def recovered(data):
    with pytest.warns(HdrCodecWarning, match="approximately") as said:
        image = hdrcodec.read(data)
    assert len(said) == 1
    assert hdrcodec.info(data)["approximate"] is True
    return image.pixels


def sdr_white(data):
    return 2 ** -hdrcodec.info(data)["parameters"]["exposure"]


def halved(pixels):
    return pixels.reshape(len(pixels) // 2, 2, -1, 2, 3).mean(axis=(1, 3))


EDITS = {
    "turned": (lambda picture: picture.transpose(Image.ROTATE_90), np.rot90, 28),
    "flipped": (ImageOps.mirror, np.fliplr, 28),
    "cropped": (lambda picture: picture.crop((61, 33, 290, 180)), lambda pixels: pixels[33:180, 61:290], 27),
    "halved": (lambda picture: picture.reduce(2), halved, 22),
}


@every_format
@pytest.mark.parametrize("edit", EDITS)
def test_the_hdr_follows_an_edit(room, jpeg, edit, format):
    of_picture, of_scene, least = EDITS[edit]
    assert pu_psnr(of_scene(room), recovered(edited(jpeg, of_picture, format))) > least


@pytest.mark.parametrize("seed", range(12))
def test_any_crop_of_any_smooth_scene_keeps_its_scale(seed):
    rng = np.random.default_rng(seed)
    scene = waves(96, 128, seed, span=rng.uniform(1, 8)) * np.float32(2 ** rng.uniform(-40, 40))
    scene = scene[..., 0] if seed % 4 == 0 else scene
    data = hdrcodec.encode(scene, container=("jpeg", "tiff")[seed % 3 == 0], look="natural")
    left, top = rng.integers(0, 30, 2)
    pixels = recovered(edited(data, lambda picture: picture.crop((left, top, 128, 96))))
    assert np.median(np.abs(np.log2(pixels / scene[top:, left:]))) < 0.15


@pytest.mark.parametrize("container", ["jpeg", "tiff"])
@pytest.mark.filterwarnings("error")
def test_an_untouched_file_decodes_as_without_the_tag(room, container):
    data = hdrcodec.encode(room, container=container)
    assert "approximate" not in hdrcodec.info(data)
    assert_array_equal(hdrcodec.read(data, strict=True), hdrcodec.read(data.replace(b"hdrC", b"othr")))


def test_the_profile_is_small_and_shows_the_same_picture(jpeg):
    profile, picture = profile_of(jpeg), Image.fromarray(view(jpeg))
    assert len(profile) + 18 < 1200
    assert struct.unpack(">I", profile[:4])[0] == len(profile)
    shown = ImageCms.profileToProfile(picture, io.BytesIO(profile), ImageCms.createProfile("sRGB"))
    assert np.abs(np.asarray(shown, int) - picture).max() <= 1


def test_the_tag_does_not_depend_on_where_things_are():
    scene = np.full((64, 64, 3), 0.1, np.float32) * np.linspace(0.5, 2, 64, dtype=np.float32)[:, None]
    scene[5, 9] = 3e4
    assert profile_of(hdrcodec.encode(scene)) == profile_of(hdrcodec.encode(scene[::-1, ::-1]))


@pytest.mark.parametrize("change", [ImageOps.mirror, lambda picture: picture, lambda picture: picture.reduce(2)])
def test_the_tag_prevails_over_a_header_that_no_longer_fits(room, jpeg, change):
    header = b"".join(jpeg[start:stop] for start, stop in our_segments(jpeg))
    assert_array_equal(recovered(edited(jpeg, change, "JPEG", extra=header)), recovered(edited(jpeg, change, "JPEG")))


def test_the_tag_prevails_over_a_screen_map(jpeg):
    start = our_segments(jpeg)[0][0]
    data = jpeg[: start + 4] + b"X" + jpeg[start + 5 :]
    assert np.abs(np.log2((recovered(data) + 0.01) / (hdrcodec.read(jpeg).pixels + 0.01))).mean() < 0.05
    with pytest.raises(HdrCodecError, match="headroom"):
        hdrcodec.read(data, headroom=1)


@every_format
def test_strict_reading_refuses_it(jpeg, format):
    with pytest.raises(HdrCodecError, match="another program has changed"):
        hdrcodec.read(edited(jpeg, format=format), strict=True)


def test_the_commands(jpeg, command, tmp_path):
    (tmp_path / "edited.webp").write_bytes(edited(jpeg, ImageOps.mirror, "WEBP"))
    status, _, said = command("decode", tmp_path / "edited.webp", tmp_path / "out.exr")
    assert (status, said.count("approximately")) == (0, 1)
    status, _, said = command("decode", tmp_path / "edited.webp", tmp_path / "strict.exr", "--strict")
    assert (status, "edited.webp" in said, (tmp_path / "strict.exr").exists()) == (1, True, False)


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
def test_a_white_border_is_sdr_white_and_leaves_the_lights(room, jpeg, format):
    pixels = recovered(edited(jpeg, lambda picture: ImageOps.expand(picture, 24, "white"), format))
    assert pixels[:23] / sdr_white(jpeg) == pytest.approx(1, abs=0.2)
    lamp = room.mean(axis=2) > 20
    assert np.median(pixels[24:-24, 24:-24][lamp] / room[lamp]) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
@pytest.mark.parametrize("size", [14, 40, 90])
@pytest.mark.parametrize("colour", ["white", "yellow", "red", "#eee"])
def test_a_caption_is_no_light(room, jpeg, format, colour, size):
    def captioned(picture):
        ImageDraw.Draw(picture).text((6, 70), "Hall 7", colour, font_size=size)
        return picture

    pixels = recovered(edited(jpeg, captioned, format))[70:120, :120]
    assert pixels.mean(axis=2).max() < 1.2 * np.percentile(room.max(axis=2), 99.9)
    if colour in ("white", "yellow") and size > 14:
        assert np.percentile(pixels.max(axis=2), 99) < 2 * sdr_white(jpeg)


@pytest.mark.parametrize("radius", [1, 3, 8])
def test_a_sun_is_not_taken_for_added_white(radius):
    rows, columns = np.ogrid[:192, :256]
    sun = 5e3 * np.exp(-((rows - 60) ** 2 + (columns - 90) ** 2) / radius**2)
    scene = np.float32(waves(192, 256, span=3) + sun[..., None] * [1, 0.95, 0.85])
    pixels = recovered(edited(hdrcodec.encode(scene), lambda picture: ImageOps.expand(picture, 8, "white")))
    assert pixels.sum() > 0.5 * scene.sum()


@pytest.mark.parametrize(
    "change",
    [lambda picture: ImageOps.expand(picture, 24, "#f5f5f5"), lambda p: ImageEnhance.Brightness(p).enhance(1.2)],
    ids=["pale border", "brightened"],
)
def test_large_pale_areas_stay_within_the_scenes_highlights(room, jpeg, change):
    assert np.percentile(recovered(edited(jpeg, change)), 99) < 1.8 * np.percentile(room.max(axis=2), 99.9)


def labelled(picture):
    picture.paste("#f6f6f6", (400, 400, 500, 430))
    return picture


@pytest.mark.parametrize("change", [labelled, lambda picture: picture.filter(ImageFilter.UnsharpMask(2, 200, 0))])
def test_a_pale_label_or_sharpening_makes_no_light(room, change):
    scene = room.repeat(3, axis=0).repeat(3, axis=1)
    assert recovered(edited(hdrcodec.encode(scene), change)).sum() < 1.7 * scene.sum()


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_a_picture_that_was_made_grey_stays_grey(room, mode):
    data = hdrcodec.encode(hdrcodec.HdrImage(room).to_primaries("acescg"))
    pixels = np.atleast_3d(recovered(edited(data, lambda picture: picture.convert("L").convert(mode), "JPEG")))
    assert pixels.min(axis=2) == pytest.approx(pixels.max(axis=2), rel=0.01, abs=1e-6)
    assert np.median(pixels[..., 0] / room.mean(axis=2)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_a_picture_with_a_palette_is_plain(jpeg, format):
    with pytest.raises(HdrCodecError, match="plain"):
        hdrcodec.read(edited(jpeg, lambda picture: picture.quantize(64), format))


def test_a_transfer_reads_the_picture_as_it_is(jpeg):
    assert hdrcodec.read(edited(jpeg), transfer="srgb").pixels == pytest.approx(srgb_linear(view(jpeg)), abs=1e-6)


def test_a_transfer_also_passes_over_a_header_that_no_longer_fits(jpeg):
    header = b"".join(jpeg[start:stop] for start, stop in our_segments(jpeg))
    data = saved(view(jpeg)[::-1], extra=header)
    assert hdrcodec.read(data, transfer="srgb").pixels == pytest.approx(srgb_linear(view(data)), abs=1e-6)


def test_a_gain_map_of_ours_that_was_rewritten_as_by_libvips_warns(room):
    """It keeps the profile, the map and its ISO metadata, and drops our segments and the base's XMP."""
    data = hdrcodec.encode(room, method="sidecar").replace(b"hdrcodec", b"whatever")
    data = data.replace(b"http://ns.adobe.com/xap/1.0/", b"http://example.org/xap/1.0//", 1)
    with pytest.warns(HdrCodecWarning, match="another program has rewritten"):
        hdrcodec.read(data)
    assert hdrcodec.info(data)["approximate"] is True
    with pytest.raises(HdrCodecError, match="strict"):
        hdrcodec.read(data, strict=True)


def test_alpha_metadata_and_orientation_come_along(room, jpeg):
    exif, alpha = Image.Exif(), Image.linear_gradient("L").resize((300, 200)).point(lambda code: max(code, 1))
    exif.update({274: 6, 315: "us"})
    data = edited(jpeg, lambda rgb: Image.merge("RGBA", [*rgb.split(), alpha]), "WEBP", exif=exif, lossless=True)
    with pytest.warns(HdrCodecWarning):
        image = hdrcodec.read(data)
    assert b"us" in image.exif
    assert image.alpha * 255 == pytest.approx(np.rot90(alpha, -1), abs=0.01)
    assert pu_psnr(np.rot90(room, -1), image.pixels) > 30


def test_a_damaged_tag_is_named(jpeg):
    data = edited(jpeg, format="JPEG")
    place = data.index(b"hdrcodec\0") + 60
    with pytest.raises(HdrCodecError, match="tag in the ICC profile is damaged"):
        hdrcodec.read(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])


@pytest.mark.parametrize("format", ["PNG", "JPEG", "WEBP"])
def test_encoding_again_keeps_the_edited_look_and_displays_as_hdr(jpeg, format):
    data = edited(jpeg, lambda picture: ImageOps.expand(ImageOps.mirror(picture), 8, "white"), format)
    with pytest.warns(HdrCodecWarning):
        image = hdrcodec.read(data)
    again = hdrcodec.encode(image)
    assert np.abs(view(again).astype(int) - view(data)).mean() < 2
    assert pu_psnr(image.pixels, hdrcodec.read(again, strict=True).pixels) > 33
    assert hdrcodec.read(again, headroom=3).pixels.max() > 4
    assert pu_psnr(image.pixels[:, ::-1], recovered(edited(again, ImageOps.mirror))) > 30


def test_edit_keeps_the_edited_look(jpeg):
    data = edited(jpeg, lambda picture: ImageOps.expand(picture, 8, "white"))
    with pytest.warns(HdrCodecWarning):
        turned = hdrcodec.edit(data, rotate=180)
    assert np.abs(view(turned).astype(int) - view(data)[::-1, ::-1]).mean() < 2


def test_only_a_base_that_the_tag_describes_gets_it(room, jpeg):
    with pytest.warns(HdrCodecWarning):
        image = hdrcodec.read(edited(jpeg))
    others = [
        hdrcodec.encode(room, look="compact"),
        hdrcodec.encode(room, method="sidecar"),
        hdrcodec.encode(image, method="gainmap"),
        hdrcodec.encode(image, max_error=0.05),
        hdrcodec.encode(image, sdr=saved(graded(room))),
        *(hdrcodec.encode(room * 4, sdr=base) for base in (jpeg, edited(jpeg), Image.open(io.BytesIO(jpeg)))),
        hdrcodec.encode(room * 4, sdr=jpeg, container="tiff"),
    ]
    assert [b"hdrC" in profile_of(data) for data in [jpeg, *others]] == [True] + [False] * len(others)


@pytest.mark.parametrize("extension", ["jpg", "png", "tif"])
def test_tonemap_leaves_no_tag(jpeg, command, tmp_path, extension):
    (tmp_path / "in.jpg").write_bytes(jpeg)
    assert command("tonemap", tmp_path / "in.jpg", tmp_path / f"out.{extension}")[0] == 0
    assert b"hdrC" not in profile_of((tmp_path / f"out.{extension}").read_bytes())


@every_format
def test_the_plugins(jpeg, format):
    data = edited(jpeg, ImageOps.mirror, format)
    hdrcodec.register()
    picture, wanted = Image.open(io.BytesIO(data)), recovered(data)
    assert picture.format == format
    assert_array_equal(picture, Image.open(io.BytesIO(data), formats=[format]))
    with warnings.catch_warnings(action="ignore", category=HdrCodecWarning):
        assert_array_equal(picture.hdr(), wanted)
        assert_array_equal(iio.imread(data, extension=f".{format.lower()}"), wanted)


@every_format
@pytest.mark.parametrize("passes_profile", [False, True])
def test_hdr_none_leaves_no_tag(jpeg, format, passes_profile):
    hdrcodec.register()
    picture, out = Image.open(io.BytesIO(jpeg)), io.BytesIO()
    keywords = {"icc_profile": picture.info["icc_profile"]} if passes_profile else {}
    picture.rotate(180).save(out, format, hdr=None, **keywords)
    assert b"hdrC" not in profile_of(out.getvalue())


def test_pillow_does_not_pass_a_tag_to_another_image(room, jpeg):
    hdrcodec.register()
    picture, out = Image.open(io.BytesIO(jpeg)), io.BytesIO()
    picture.save(out, "JPEG", hdr=room * 4, icc_profile=picture.info["icc_profile"])
    assert b"hdrC" not in profile_of(out.getvalue())


@pytest.mark.parametrize(
    ("steps", "change"),
    [
        ("-crop 200x150+50+20 +repage jpg:-", lambda pixels: pixels[20:170, 50:250]),
        ("-flop -depth 16 png48:-", np.fliplr),
        ("-flip -compress jpeg -quality 95 tif:-", np.flipud),
    ],
)
def test_imagemagick(room, jpeg, steps, change):
    assert pu_psnr(change(room), recovered(tool("convert", "-quiet", "-", *steps.split(), data=jpeg))) > 27


def test_jpegtran(room, jpeg):
    turned = tool("jpegtran", "-copy", "all", "-transpose", data=jpeg)
    assert pu_psnr(room.transpose(1, 0, 2), recovered(turned)) > 32


@pytest.mark.subprocess
def test_imagemagicks_png_gives_back_the_credit_and_no_stray_comments(room, tmp_path):
    exif = Image.Exif()
    exif[0x013B] = "Test studio"
    xmp = xmp_packet({"dc": "http://purl.org/dc/elements/1.1/"}, 'dc:source="Roll 7"')
    hdrcodec.write(tmp_path / "a.jpg", hdrcodec.HdrImage(room, exif=exif.tobytes(), xmp=xmp))
    tool("convert", "-quiet", tmp_path / "a.jpg", "-flip", tmp_path / "b.png")
    with pytest.warns(HdrCodecWarning, match="approximate"):
        edited = hdrcodec.read(tmp_path / "b.png")
    with Image.open(io.BytesIO(hdrcodec.encode(edited)), formats=["JPEG"]) as again:
        assert b"Roll 7" in again.info["xmp"]
        assert again.getexif()[0x013B] == "Test studio"
        assert "comment" not in again.info
