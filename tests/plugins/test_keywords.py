"""Each keyword of the hosts does after `register()` what it did before."""

import io

import imageio.v3 as iio
import numpy as np
import piexif
import pytest
from making import SCENE, SOURCE_XMP, flat, located_exif, phone_photo
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, JpegImagePlugin
from support import ADOBE_RGB, graded, pu_psnr, saved, segment, tool

import hdrcodec

hdrcodec.register()
FILES = {"phone": phone_photo(orientation=6), "ours": hdrcodec.encode(hdrcodec.HdrImage(SCENE, exif=located_exif()))}


def both(data, format, **keywords):
    """What plain Pillow saves, and what it saves with the plugin."""
    with Image.open(io.BytesIO(data), formats=[format]) as plain, Image.open(io.BytesIO(data)) as ours:
        return saved(plain, format, **keywords), saved(ours, format, **keywords)


def look_at(data):
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


JPEG_KEYWORDS = [
    ({}, lambda p: (p.getexif().get_ifd(0x8825), p.getexif().get(315), b"dc:source" in p.info.get("xmp", b""))),
    ({"exif": located_exif(6)}, lambda p: p.getexif().get_ifd(0x8825)[1]),
    ({"xmp": SOURCE_XMP}, lambda p: b"dc:source" in p.info["xmp"]),
    ({"progressive": True}, lambda p: p.info["progressive"]),
    ({"progressive": False}, lambda p: "progressive" in p.info),
    ({"optimize": True}, lambda p: p.size),
    ({"quality": "web_high"}, lambda p: (p.quantization, JpegImagePlugin.get_sampling(p))),
    ({"quality": "keep"}, lambda p: p.quantization[0]),
    ({"qtables": [[3] * 64, [5] * 64]}, lambda p: p.quantization),
    ({"qtables": "web_maximum"}, lambda p: p.quantization),
    ({"subsampling": "4:2:2"}, JpegImagePlugin.get_sampling),
    ({"subsampling": 0}, JpegImagePlugin.get_sampling),
    ({"keep_rgb": True}, lambda p: p.info["adobe_transform"]),
    ({"smooth": 20}, lambda p: p.size),
    ({"restart_marker_rows": 1}, lambda p: b"\xff\xdd\0\4" in p.fp.getvalue()),
    ({"restart_marker_blocks": 3}, lambda p: b"\xff\xdd\0\4\0\3" in p.fp.getvalue()),
    ({"dpi": (300, 200)}, lambda p: p.info["dpi"]),
    ({"comment": "Take 2"}, lambda p: p.info["comment"]),
    ({"extra": segment(0xE5, b"mine")}, lambda p: p.app["APP5"]),
]


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(("keywords", "effect"), JPEG_KEYWORDS, ids=[str(each)[:30] for each, _ in JPEG_KEYWORDS])
def test_pillows_jpeg_keywords(kind, keywords, effect):
    if "exif" in keywords and kind == "ours":
        keywords = {"exif": located_exif()}
    plain, ours = both(FILES[kind], "JPEG", **keywords)
    assert effect(look_at(ours)) == effect(look_at(plain))
    assert pu_psnr(hdrcodec.read(FILES[kind]), hdrcodec.read(ours)) > 31
    assert hdrcodec.gain_map(ours).any()


def test_keywords_apply_to_a_picture_that_is_given_its_hdr():
    data = saved(graded(SCENE), hdr=SCENE, subsampling="4:2:0", progressive=False, icc_profile=ADOBE_RGB)
    assert (JpegImagePlugin.get_sampling(look_at(data)), "progressive" in look_at(data).info) == (2, False)
    assert pu_psnr(SCENE, hdrcodec.read(data)) > 35
    with pytest.warns(hdrcodec.HdrCodecWarning, match="subsampling had no effect"):
        saved(graded(SCENE), hdr=SCENE, method="compand", subsampling=2)


TIFF_KEYWORDS = {
    "compression": ("tiff_lzw", 259),
    "description": ("Take 2", 270),
    "software": ("Mine", 305),
    "date_time": ("2020:01:02 03:04:05", 306),
    "artist": ("Me", 315),
    "copyright": ("Mine", 33432),
    "resolution": (72.0, 282),
    "resolution_unit": (3, 296),
    "x_resolution": (10.0, 282),
    "y_resolution": (20.0, 283),
    "dpi": ((300, 300), 282),
    "icc_profile": (ADOBE_RGB, 34675),
    "tiffinfo": ({285: "page"}, 285),
    "strip_size": (1000, 278),
    "big_tiff": (True, 256),
    "save_all": (True, 256),
}


@pytest.mark.parametrize("name", TIFF_KEYWORDS)
def test_pillows_tiff_keywords(name):
    image = hdrcodec.HdrImage(SCENE, alpha=np.full((48, 64), 0.5), premultiplied=True)
    data, (value, tag) = hdrcodec.encode(image, container="tiff"), TIFF_KEYWORDS[name]
    compression = {"compression": "tiff_lzw"} if name == "strip_size" else {}  # Pillow cuts strips only to compress
    plain, ours = both(data, "TIFF", **{name: value} | compression)
    assert Image.open(io.BytesIO(ours)).tag_v2[tag] == Image.open(io.BytesIO(plain), formats=["TIFF"]).tag_v2[tag]
    assert ours[:4] == plain[:4]
    assert_array_equal(hdrcodec.read(ours), hdrcodec.read(data))
    assert hdrcodec.read(ours).premultiplied


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("keywords", [{"mode": "L"}, {"pilmode": "RGB"}, {"mode": "F", "rotate": True}], ids=str)
def test_imageios_modes_give_the_picture(keywords):
    assert_array_equal(iio.imread(FILES["phone"], **keywords), iio.imread(FILES["phone"], plugin="pillow", **keywords))


def test_imageios_other_keywords_leave_the_hdr():
    data = FILES["phone"]
    for keywords in (
        {"rotate": True},
        {"exifrotate": True},
        {"writeable_output": False},
        {"apply_gamma": True},
        {"mode": None},
    ):
        assert_array_equal(iio.imread(data, **keywords), hdrcodec.read(data))
    assert_array_equal(iio.imread(data, rotate=False), np.rot90(hdrcodec.read(data)))
    assert iio.immeta(data).items() >= {"Artist": "Test studio", "method": "gainmap"}.items()
    assert look_at(iio.imwrite("<bytes>", SCENE, extension=".jpg", dpi=(9, 9), is_batch=False)).info["dpi"] == (9, 9)


def test_colours_stay_through_imageio():
    image = hdrcodec.HdrImage(flat(0.97, 0.29, 0.14), "p3")
    data = hdrcodec.encode(image)
    back = hdrcodec.read(iio.imwrite("<bytes>", iio.imread(data), extension=".jpg"))
    assert_allclose(back.to_primaries("p3"), image, rtol=0.04)
    assert (iio.immeta(data)["primaries"], iio.immeta(data)["file_primaries"]) == ("rec709", "p3")
    assert_array_equal(iio.imread(data, to_primaries=None), hdrcodec.read(data))


@pytest.mark.parametrize("options", [{"quality": 80}, {"format": "TIFF"}, {"progressive": False}, {}], ids=str)
@pytest.mark.parametrize("passes_orientation", [True, False])
def test_exif_leaves_a_portrait_upright(options, passes_orientation):
    hdrcodec.register()
    data, out = phone_photo(orientation=6), io.BytesIO()
    with Image.open(io.BytesIO(data)) as picture:
        exif = picture.getexif() if passes_orientation else Image.Exif()
        exif[315] = "Test studio"
        picture.save(out, **{"format": "JPEG", "exif": exif} | options)
    assert hdrcodec.read(out.getvalue()).pixels.shape == hdrcodec.read(data).pixels.shape
    assert b"Test studio" in out.getvalue()


def test_a_tiff_gets_all_of_the_exif():
    hdrcodec.register()
    out = io.BytesIO()
    with Image.open(io.BytesIO(phone_photo())) as picture:
        picture.save(out, "TIFF", exif=picture.info["exif"])
    assert tool("exiftool", "-s3", "-GPS:GPSLatitude", "-", data=out.getvalue()).strip()
    assert hdrcodec.read(out.getvalue()).pixels.shape == hdrcodec.read(phone_photo()).pixels.shape


def test_exif_is_passed_on_as_bytes():
    exif, out = piexif.dump({"0th": {271: b"Maker"}, "Exif": {34855: 100}}), io.BytesIO()  # Pillow's parser warns of it
    Image.open(io.BytesIO(hdrcodec.encode(SCENE))).save(out, "JPEG", exif=exif)
    assert exif in out.getvalue()
