"""Metadata about places: where the photo was taken, which `strip` removes, and places in it, which follow an edit."""

import base64
import io
import re
import struct
import warnings

import numpy as np
import pytest
from making import SCENE, clip, gain_map_jpeg, located_exif, phone_photo, png, written
from numpy.testing import assert_allclose
from PIL import Image
from support import graded, saved, segment, xmp_packet

import hdrcodec
from hdrcodec import HdrCodecWarning

LONGITUDE = [struct.pack(order + "4I", 151, 1, 12, 1) for order in "<>"]
DC = {"dc": "http://purl.org/dc/elements/1.1/"}
MWG = {
    "mwg-rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "stArea": "http://ns.adobe.com/xmp/sType/Area#",
    "stDim": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
}
PANORAMA = {"GPano": "http://ns.google.com/photos/1.0/panorama/"}


def keywords(*words):
    items = "".join(f"<rdf:li>{word}</rdf:li>" for word in words)
    return xmp_packet(DC, elements=f"<dc:subject><rdf:Bag>{items}</rdf:Bag></dc:subject>")


def iptc(*words):
    records = b"".join(b"\x1c\x02\x19" + len(word.encode()).to_bytes(2) + word.encode() for word in words)
    return segment(
        0xED, b"Photoshop 3.0\08BIM\x04\x04\0\0" + len(records).to_bytes(4) + records + bytes(len(records) % 2)
    )


def quietly(work):
    with warnings.catch_warnings(action="ignore", category=HdrCodecWarning):
        return work()


@pytest.mark.parametrize(
    "place",
    ["geo:lat=48.8583", "geo:48.8583,2.2945", "48.8583, 2.2945", "48.8583 N", "+48.8583+002.2945/", "lat: 48.8583"],
)
@pytest.mark.parametrize(
    ("format", "options"),
    [("jpeg", {}), ("jpeg", {"method": "gainmap"}), ("jpeg", {"method": "sidecar"})]
    + [(name, {}) for name in ("tiff", "exr", "png", "avif", "jxl")],
)
def test_coordinates_in_text_are_removed(place, format, options):
    exif = Image.Exif()
    exif[270] = f"a tower at {place}"
    source = phone_photo(iptc("tower", place), segment(0xFE, place.encode()), xmp=keywords("tower", place), exif=exif)
    kept, stripped = (
        quietly(lambda strip=strip: written(hdrcodec.read(source), format, strip=strip, **options))
        for strip in (False, "gps")
    )
    assert b"48.8583" in kept
    assert b"48.8583" not in stripped
    assert b"<rdf:li>tower</rdf:li>" in stripped
    assert b"a tower at" in stripped


@pytest.mark.parametrize(
    "place",
    [
        "48.8583, 2.2945, 35.0000",
        "48.858, 2.294",
        "48,8583 2,2945",
        "48 51 29 N 2 17 40 E",
        "48d51m29sN",
        "N 48.86 E 2.29",
    ],
)
@pytest.mark.filterwarnings("ignore:.*bare numbers")
def test_other_forms_of_coordinates(place):
    packet = hdrcodec.read(hdrcodec.encode(hdrcodec.HdrImage(SCENE, xmp=keywords(f"at {place}")), strip="gps")).xmp
    assert b"<rdf:li>at</rdf:li>" in packet


@pytest.mark.parametrize(
    "text", ["Preset S 1.250 v2", "f/2.8, 1/250 s", "version 1.2.3456", "0.3127, 0.3290", "45.5 N of force"]
)
def test_other_numbers_stay(text):
    assert text.encode() in hdrcodec.encode(hdrcodec.HdrImage(SCENE, xmp=keywords(text)), strip="gps")


@pytest.mark.parametrize("prefix", [b"", b"Exif\0\0"])
def test_an_exif_blob_in_an_exr(prefix):
    body, plain = prefix + located_exif()[6:], written(SCENE, "exr")
    attribute = b"exif\0blob\0" + struct.pack("<II", len(body) + 4, len(body)) + body
    # OpenEXR finds the chunks by itself when their table is wrong.
    image = hdrcodec.read(plain[:8] + attribute + plain[8:])
    assert any(each in written(image, "exr") for each in LONGITUDE)
    stripped = written(image, "exr", strip="gps")
    assert not any(each in stripped for each in LONGITUDE)
    assert b"exif\0blob\0" in stripped
    assert b"Test studio" in stripped


def test_a_picture_inside_the_xmp_is_left_out_if_it_has_metadata():
    inner = base64.b64encode(saved(graded(SCENE), exif=located_exif())).decode()
    image = hdrcodec.HdrImage(
        SCENE, xmp=xmp_packet({"g": "http://ns.google.com/photos/1.0/image/"}, f'g:Data="{inner}"')
    )
    with pytest.warns(HdrCodecWarning, match="may hold a GPS location"):
        assert inner[:200].encode() not in hdrcodec.encode(image, strip="gps")


def test_exif_in_a_png_text():
    digits = located_exif().hex("\n", -36).encode()
    text = b"Raw profile type exif\0\nexif\n%8d\n%b\n" % (len(located_exif()), digits)
    data = written(hdrcodec.read(png(np.ones((8, 8, 3), np.uint16), tEXt=text)), "png", strip="gps").replace(b"\n", b"")
    assert b"Test studio".hex().encode() in data
    assert not any(each.hex().encode() in data for each in LONGITUDE)


def test_a_gain_map_that_repeats_the_position():
    source = phone_photo()
    start = source.rindex(b"\xff\xd8\xff") + 2
    source = source[:start] + segment(0xE1, located_exif()) + source[start:]
    data = hdrcodec.edit(source, strip="gps")
    assert not any(each in data for each in LONGITUDE)
    assert_allclose(hdrcodec.read(data).pixels, hdrcodec.read(source).pixels)


def test_a_clip_s_tags(tmp_path):
    tags = (
        "-metadata",
        "comment=at 48.8583, 2.2945",
        "-metadata:s:a",
        "GPSLatitude=48.8583",
        "-metadata",
        "title=A tower",
    )
    clip(tmp_path / "a.mkv", *tags, "-shortest", inputs=("-f", "lavfi", "-i", "sine"))
    with pytest.warns(HdrCodecWarning, match="bare numbers"):
        hdrcodec.video.encode(tmp_path / "a.mkv", tmp_path / "b.mkv", strip="gps")
    assert b"48.8583" not in (tmp_path / "b.mkv").read_bytes()
    assert b"A tower" in (tmp_path / "b.mkv").read_bytes()


def with_face(orientation):
    """A photo that is bright only where its XMP marks a face, in three makers' ways."""
    microsoft = {"MP": "http://ns.microsoft.com/photo/1.2/", "MPRI": "http://ns.microsoft.com/photo/1.2/t/RegionInfo#"}
    others = {
        "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
        "x4": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    }
    elements = """
        <mwg-rs:Regions rdf:parseType="Resource"><mwg-rs:AppliedToDimensions stDim:w="64" stDim:h="48"/>
        <mwg-rs:RegionList><rdf:Bag><rdf:li><rdf:Description mwg-rs:Type="Face">
        <mwg-rs:Area stArea:x="0.25" stArea:y="0.375" stArea:w="0.125" stArea:h="0.25"/>
        </rdf:Description></rdf:li></rdf:Bag></mwg-rs:RegionList></mwg-rs:Regions>
        <MP:RegionInfo rdf:parseType="Resource"><MPRI:Regions><rdf:Bag>
        <rdf:li MPReg:Rectangle="0.1875, 0.25, 0.125, 0.25"/></rdf:Bag></MPRI:Regions></MP:RegionInfo>
        <x4:ImageRegion><rdf:Bag><rdf:li rdf:parseType="Resource">
        <x4:RegionBoundary x4:rbShape="rectangle" x4:rbUnit="pixel" x4:rbX="12" x4:rbY="12" x4:rbW="8" x4:rbH="12"/>
        </rdf:li></rdf:Bag></x4:ImageRegion>"""
    codes = np.zeros((48, 64, 3), np.uint8)
    codes[12:24, 12:20] = 200
    base = saved(
        codes, quality=98, exif=located_exif(orientation), xmp=xmp_packet(MWG | microsoft | others, "", elements)
    )
    return gain_map_jpeg(base, saved(np.full((12, 16), 128, np.uint8)))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    "steps",
    [{"format": "tiff"}, {"rotate": 90, "flip": "h"}, {"crop": (58, 44, 2, 2), "resize": (88, 66)}, {"rotate": 185}],
)
def test_regions_follow_the_face(orientation, steps):
    source = with_face(orientation)
    steps = steps | ({"crop": (44, 58, 2, 2)} if "crop" in steps and orientation > 4 else {})
    image = hdrcodec.read(hdrcodec.edit(source, **steps))
    light = image.pixels[..., 1]
    size, places = np.array(light.shape[::-1]), np.argwhere(light > light.max() / 2)[:, ::-1]
    first, last = places.min(axis=0) / size, (places.max(axis=0) + 1) / size

    def numbers(*names):
        return np.array([float(re.search(rb'%b="([^"]+)"' % name.encode(), image.xmp)[1]) for name in names])

    assert_allclose(numbers("stDim:w", "stDim:h"), size)
    assert_allclose(
        numbers("stArea:x", "stArea:y", "stArea:w", "stArea:h"), [*(first + last) / 2, *last - first], atol=0.04
    )
    assert_allclose(numbers("rbX", "rbY", "rbW", "rbH") / np.tile(size, 2), [*first, *last - first], atol=0.04)
    rectangle = re.search(rb'Rectangle="([^"]+)"', image.xmp)[1].split(b",")
    assert_allclose(list(map(float, rectangle)), [*first, *last - first], atol=0.04)


def test_a_region_that_is_cropped_away_goes():
    packet = hdrcodec.read(hdrcodec.edit(with_face(1), crop=(32, 48, 32, 0))).xmp
    assert b"RegionList" in packet
    assert not re.search(rb"Face|Rectangle|rbX", packet)


def test_a_kept_base_with_regions_gets_no_warning():
    assert b'stArea:x="0.25"' in hdrcodec.encode(hdrcodec.read(with_face(6)), method="sidecar")


def panorama():
    names = "CroppedAreaLeft CroppedAreaTop CroppedAreaImageWidth CroppedAreaImageHeight FullPanoWidth FullPanoHeight"
    tags = (f'GPano:{name}Pixels="{n}"' for name, n in zip(names.split(), (10, 8, 64, 48, 128, 64), strict=True))
    return phone_photo(xmp=xmp_packet(PANORAMA, " ".join(tags)))


@pytest.mark.parametrize(
    ("steps", "wanted"),
    [
        ({"crop": (60, 24, 2, 16)}, [12, 24, 60, 24, 128, 64]),
        ({"resize": "50%"}, [5, 4, 32, 24, 64, 32]),
        ({"flip": "h"}, [54, 8, 64, 48, 128, 64]),
    ],
)
def test_a_panorama_keeps_its_angles(steps, wanted):
    packet = hdrcodec.read(hdrcodec.edit(panorama(), **steps)).xmp
    assert list(map(int, re.findall(rb'Pixels="(\d+)"', packet))) == wanted


def test_a_turned_panorama_is_no_longer_one():
    with pytest.warns(HdrCodecWarning, match="left out: the panorama's tags"):
        assert b"FullPano" not in hdrcodec.edit(panorama(), rotate=90)


@pytest.mark.parametrize("between", ["jpeg", "tiff", "png", "exr"])
@pytest.mark.parametrize("format", ["jpeg", "tiff", "png"])
def test_the_print_resolution_is_carried(between, format):
    image = hdrcodec.read(written(hdrcodec.read(phone_photo(dpi=(300, 300))), between))
    options = {"quality": 90} if format == "tiff" else {}
    assert_allclose(np.float64(Image.open(io.BytesIO(written(image, format, **options))).info["dpi"]), 300, atol=0.01)
