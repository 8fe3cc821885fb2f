"""Metadata goes along wherever the output can hold it, and is named in a warning wherever it cannot."""

import io
import json
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from making import SCENE, clip, exr, exr_header, flat, located_exif, phone_photo, png, tiff, written
from PIL import Image, IptcImagePlugin
from support import graded, saved, segment, tool, xmp_packet

import hdrcodec
from hdrcodec import HdrCodecWarning

CAPTION = b"\x1c\x02\x00\x00\x02\x00\x04\x1c\x02\x78\x00\x0cA test chart"
IPTC = segment(0xED, b"Photoshop 3.0\08BIM\x04\x04\0\0" + len(CAPTION).to_bytes(4) + CAPTION)
REWRITES = [
    ("encode",),
    ("encode", "--method", "gainmap"),
    ("encode", "--no-screen"),
    ("edit", "--rotate", "90"),
    ("tonemap",),
]


def tags(path, *names):
    return json.loads(tool("exiftool", "-json", "-n", "-ee", *(f"-{name}" for name in names), path))[0]


@pytest.mark.parametrize("words", REWRITES, ids=" ".join)
def test_a_jpegs_metadata_and_video_are_kept(command, words):
    video = clip(Path("clip.mp4")).read_bytes()
    Path("in.jpg").write_bytes(phone_photo(IPTC, segment(0xFE, b"First take"), orientation=6) + video)
    assert command(words[0], "in.jpg", "out.jpg", *words[1:])[::2] == (0, "")
    data = Path("out.jpg").read_bytes()
    assert data.endswith(video)
    assert b'Item:Mime="video/mp4" Item:Length="%d"' % len(video) in data
    assert (b"hdrgm" in data) == (words[-1] not in ("tonemap", "--no-screen"))
    with Image.open("out.jpg", formats=["JPEG"]) as picture:
        assert IptcImagePlugin.getiptcinfo(picture)[2, 120] == b"A test chart"
        assert (picture.info["comment"], picture.getexif()[315]) == (b"First take", "Test studio")
        assert b'dc:source="Test chart"' in picture.info["xmp"]
    assert data.count(b"First take") == data.count(b"A test chart") == 1


def test_what_a_format_cannot_hold_is_named(command):
    Path("in.jpg").write_bytes(phone_photo(IPTC, segment(0xFE, b"First take")) + clip(Path("clip.mp4")).read_bytes())
    lost = {
        "a.hdr": "EXIF, XMP, IPTC, the comment and the motion photo's video",
        "a.tif": "the comment and the motion photo's video",
        "a.png": "IPTC and the motion photo's video",
    }
    for name, what in lost.items():
        assert f"no place for {what};" in command("decode", "in.jpg", name)[2]
        assert command("decode", "in.jpg", name, "--force", "--strip")[::2] == (0, "")
    assert command("decode", "a.png", "b.pfm")[::2] == (0, "")


def test_iptc_and_texts_cross_formats():
    image = hdrcodec.read(written(hdrcodec.read(phone_photo(IPTC)), "tiff"))
    assert CAPTION in hdrcodec.encode(image)
    image = hdrcodec.read(png(flat(9, 9, 9, dtype=np.uint16), tEXt=b"Author\0Zo\xeb"))
    assert Image.open(io.BytesIO(written(image, "png"))).text == {"Author": "Zoë"}
    assert "Author: Zoë".encode() in hdrcodec.encode(image)


def test_unknown_parts_are_named_unless_they_are_kept():
    depth = saved(np.zeros((8, 8), np.uint8))
    image = hdrcodec.read(phone_photo(segment(0xE5, b"VENDOR\0data")))
    assert b"VENDOR" in hdrcodec.encode(image, method="gainmap")
    with pytest.warns(HdrCodecWarning, match="APP5 segment VENDOR"):
        hdrcodec.encode(image)
    with pytest.warns(HdrCodecWarning, match="another picture"):
        hdrcodec.encode(hdrcodec.read(phone_photo() + depth), method="gainmap")


def slate():
    code = OpenEXR.TimeCode()
    code.hours, code.frame = 1, 4
    attributes = {"owner": "Test studio", "comments": "First take", "timeCode": code, "n" * 40: 7, "latitude": -33.5}
    return exr({"R": 2, "G": 1, "B": 0.5}, **attributes)


@pytest.mark.parametrize("words", [("decode",), ("edit", "--flip", "h")])
def test_exr_attributes_are_kept(command, words):
    Path("in.exr").write_bytes(slate())
    assert command(words[0], "in.exr", "out.exr", *words[1:])[::2] == (0, "")
    header = exr_header("out.exr")
    assert [header[name] for name in ("owner", "comments", "n" * 40)] == ["Test studio", "First take", 7]
    assert (header["timeCode"].hours, header["timeCode"].frame) == (1, 4)
    assert hdrcodec.read("out.exr").pixels[7, 7].tolist() == [2, 1, 0.5]


def test_exr_attributes_become_exif(command):
    Path("in.exr").write_bytes(slate())
    assert f"the EXR attributes {'n' * 40} and timeCode;" in command("encode", "in.exr", "out.jpg")[2]
    found = tags("out.jpg", "Copyright", "ImageDescription", "GPSLatitude")
    assert list(found.values())[1:] == ["Test studio", "First take", -33.5]


def test_exif_becomes_exr_attributes_and_comes_back(tmp_path):
    image = hdrcodec.read(phone_photo())
    hdrcodec.write(tmp_path / "a.exr", image)
    header = exr_header(tmp_path / "a.exr")
    assert [header[name] for name in ("owner", "capDate", "isoSpeed")] == ["Test studio", "2020:01:02 03:04:05", 200]
    numbers = [header[name] for name in ("expTime", "latitude", "longitude", "utcOffset")]
    np.testing.assert_allclose(numbers, [0.004, -33.85997, 151.21111, -7200], rtol=1e-6)
    back = hdrcodec.read(tmp_path / "a.exr")
    assert (back.exif, back.xmp) == (image.exif, image.xmp)
    assert b"Test studio" in hdrcodec.encode(back)


def test_exif_and_xmp_survive_into_avif(tmp_path):
    image = hdrcodec.read(phone_photo())
    hdrcodec.write(tmp_path / "a.avif", image)
    assert list(tags(tmp_path / "a.avif", "Artist", "Source").values())[1:] == ["Test studio", "Test chart"]
    with Image.open(tmp_path / "a.avif") as picture:
        assert picture.getexif()[315] == "Test studio"
    np.testing.assert_allclose(hdrcodec.read(tmp_path / "a.avif"), image, atol=0.05, rtol=0.05)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_tonemap_keeps_metadata_and_alpha(command, name):
    alpha = np.full((48, 64), 0.5, np.float32)
    hdrcodec.write("in.exr", hdrcodec.HdrImage(SCENE / 2, alpha=alpha, premultiplied=True, exif=located_exif()))
    assert command("tonemap", "in.exr", name)[::2] == (0, "")
    with Image.open(name) as picture:
        assert picture.getexif()[315] == "Test studio"
        np.testing.assert_array_equal(picture, np.dstack([hdrcodec.tonemap(SCENE), alpha * 256]))


def test_a_tiffs_lone_caption_is_kept():
    source = tiff(flat(1, 1, 1), description="A caption", metadata=None)
    assert b"A caption" in hdrcodec.encode(hdrcodec.read(source))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"extratags": [(33550, "d", 3, (1, 1, 0), True)]}, "GeoTIFF"),
        ({"extratags": [(315, "s", 0, "Test studio", True)], "bigtiff": True}, "BigTIFF's EXIF"),
    ],
)
def test_tiff_tags_that_no_output_carries_are_named(options, words):
    source = io.BytesIO()
    tifffile.imwrite(source, flat(1, 1, 1), photometric="rgb", **options)
    with pytest.warns(hdrcodec.HdrCodecWarning, match=words):
        hdrcodec.encode(hdrcodec.read(source.getvalue()))


def test_overscan_is_named():
    windows = {"displayWindow": ((2, 2), (6, 6)), "dataWindow": ((0, 0), (7, 7))}
    source = exr({"Y": 1}, **{k: tuple(map(np.int32, v)) for k, v in windows.items()})
    with pytest.warns(hdrcodec.HdrCodecWarning, match="outside the display window"):
        hdrcodec.encode(hdrcodec.read(source), lossless=True)


def test_a_resized_base_passes_on_its_metadata(room):
    exif = Image.Exif()
    exif[315] = "Test studio"
    base = saved(graded(room), exif=exif, comment="A comment")
    data = hdrcodec.encode(room, sdr=base, fit=(40, 40))
    assert b"Test studio" in data
    assert b"A comment" in data
    with pytest.raises(hdrcodec.HdrCodecError, match="300x200, but the HDR image is 200x200"):
        hdrcodec.encode(room[:, :200], sdr=base, resize=(40, 30))


@pytest.mark.parametrize(
    "element",
    [
        '<GPSLatitude xmlns="http://ns.adobe.com/exif/1.0/">48.1234</GPSLatitude>',
        '<d:LRFTargetLat xmlns:d="http://www.dji.com/drone-dji/1.0/">48.1234</d:LRFTargetLat>',
    ],
)
def test_other_ways_to_write_a_position(room, element):
    packet = xmp_packet(
        {}, elements=element + '<creator xmlns="http://purl.org/dc/elements/1.1/">Test studio</creator>'
    )
    data = hdrcodec.encode(hdrcodec.HdrImage(room, xmp=packet), strip="gps")
    assert (b"48.1234" in data, b"Test studio" in data) == (False, True)
