"""Colour tags, alpha, EXIF and XMP, in every format that has them."""

import io
import json
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support import ADOBE_RGB, CREDIT, exif_with, graded, pu_psnr, saved, srgb_linear, tool, waves, xmp_packet

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning, HdrImage

SCENE = waves(24, 34)
TAGGED = HdrImage(SCENE, exif=exif_with(1), xmp=CREDIT)
WRITERS = [("a.jpg", {"method": method}) for method in ("compand", "sidecar", "gainmap")]
WRITERS += [("a.tif", {"method": "compand"}), ("a.tif", {}), ("a.png", {}), ("a.heic", {})]


def png(codes, **chunks):
    data = bytes(imagecodecs.png_encode(np.uint16(codes)))
    added = (
        struct.pack(">I", len(b)) + k.encode() + b + struct.pack(">I", zlib.crc32(k.encode() + b))
        for k, b in chunks.items()
    )
    return data[:33] + b"".join(added) + data[33:]


@pytest.mark.parametrize(("name", "options"), WRITERS)
def test_exif_and_xmp_pass_through_unless_stripped(name, options, tmp_path):
    hdrcodec.write(tmp_path / name, TAGGED, **options)
    [tags] = json.loads(tool("exiftool", "-j", tmp_path / name))
    assert (tags["Artist"], tags["Credit"]) == ("the photographer", "the agency")
    back = hdrcodec.read(tmp_path / name)
    assert (b"the photographer" in back.exif, back.xmp) == (True, CREDIT)
    hdrcodec.write(tmp_path / name, TAGGED, strip=True, **options)
    assert not any(word in (tmp_path / name).read_bytes() for word in (b"photographer", b"agency"))


def test_strip_reaches_into_a_supplied_jpeg():
    data = hdrcodec.encode(
        SCENE[::-1, ::-1], sdr=saved(graded(SCENE), exif=exif_with(3), xmp=CREDIT, comment="photographer"), strip=True
    )
    assert not any(word in data for word in (b"photographer", b"agency"))
    assert pu_psnr(SCENE[::-1, ::-1], hdrcodec.decode(data)) > 30


def test_odd_metadata_travels_as_it_is():
    odd = HdrImage(SCENE, exif=b"Exif\0\0II*\0\xff\xff\xff\x7fnonsense", xmp=b"<not xml")
    back = hdrcodec.decode(hdrcodec.encode(odd))
    assert (back.exif, back.xmp) == (odd.exif, odd.xmp)
    with pytest.warns(HdrCodecWarning, match="EXIF data was left out"):
        hdrcodec.encode(odd, container="tiff")
    with pytest.warns(HdrCodecWarning, match="more than JPEG holds"):
        hdrcodec.encode(HdrImage(SCENE, exif=exif_with(1) + bytes(70_000)))


@pytest.mark.parametrize("method", ["compand", "gainmap"])
def test_xmp_too_long_for_one_segment(method):
    packet = xmp_packet({"dc": "http://purl.org/dc/elements/1.1/"}, f'dc:source="{"long " * 30_000}"')
    data = hdrcodec.encode(HdrImage(SCENE, xmp=packet), method=method)
    assert tool("exiftool", "-b", "-Source", "-", data=data).count(b"long") == 30_000
    assert hdrcodec.decode(data).xmp == packet


@pytest.mark.parametrize("method", ["compand", "sidecar", "gainmap"])
@pytest.mark.parametrize("primaries", ["p3", "aces", (0.66, 0.32, 0.28, 0.62, 0.14, 0.07, 0.32, 0.335)])
def test_the_sources_primaries_survive(method, primaries):
    image = HdrImage(SCENE).to_primaries(primaries)
    back = hdrcodec.decode(hdrcodec.encode(image, method=method))
    assert back.primaries == image.primaries
    assert pu_psnr(image, back) > 38


@pytest.mark.parametrize(
    ("name", "options"), [("a.tif", {"method": "compand"}), ("a.tif", {}), ("a.exr", {}), ("a.png", {})]
)
def test_alpha_is_kept(name, options, tmp_path):
    alpha = np.tile(np.linspace(0, 1, 34), (24, 1))
    hdrcodec.write(tmp_path / name, np.dstack([SCENE, alpha]), **options)
    assert_allclose(hdrcodec.read(tmp_path / name).alpha, alpha, atol=1 / 500)
    with pytest.warns(HdrCodecWarning, match="JPEG has no alpha"):
        hdrcodec.encode(hdrcodec.read(tmp_path / name))


def test_pq_and_hlg_are_read_by_their_tags():
    """SDR white is 58% in PQ and 75% in HLG (ITU-R BT.2408)."""
    pq, hlg = (
        png(np.full((2, 2, 3), 65535 * signal), cICP=bytes([9, code, 0, 1]))
        for signal, code in ((0.5807, 16), (0.75, 18))
    )
    for data in (pq, hlg):
        assert hdrcodec.read(data).primaries == "rec2020"
        assert_allclose(hdrcodec.read(data), 1, rtol=0.002)
    assert_allclose(hdrcodec.read(pq, white_nits=100), 2.03, rtol=0.002)
    narrow = png(np.full((2, 2, 3), 256 * (16 + 219 * 0.5807)), cICP=bytes([12, 16, 0, 0]))
    assert_allclose(hdrcodec.read(narrow), 1, rtol=0.002)


@pytest.mark.parametrize(("name", "least"), [("a.png", 80), ("a.avif", 45), ("a.heic", 42)])
@pytest.mark.parametrize("primaries", ["rec709", "acescg"])
def test_pq_output(name, least, primaries, tmp_path):
    hdrcodec.write(tmp_path / name, HdrImage(SCENE).to_primaries(primaries))
    assert hdrcodec.info(tmp_path / name)["transfer"] == "pq"
    assert pu_psnr(SCENE, hdrcodec.read(tmp_path / name).to_primaries("rec709")) > least
    with pytest.warns(HdrCodecWarning, match="PQ ends at 10,000"):
        hdrcodec.write(tmp_path / name, SCENE * 1000)


def test_untagged_data_is_settled_by_the_caller_or_by_a_stated_assumption(command):
    codes = np.uint16(graded(SCENE)) * 257
    Path("in.png").write_bytes(png(codes))
    assert_array_equal(hdrcodec.read("in.png"), codes)
    assert "linear transfer, rec709 primaries" in command("decode", "in.png", "a.exr")[1]
    assert command("decode", "in.png", "b.exr", "--transfer", "srgb", "--primaries", "p3") == (0, "", "")
    assert hdrcodec.read("b.exr").primaries == "p3"
    assert_allclose(hdrcodec.read("b.exr"), srgb_linear(graded(SCENE)), rtol=1e-5)


def test_a_deep_tiff_follows_its_profile_and_orientation():
    codes, out = np.uint16(graded(SCENE)) * 257, io.BytesIO()
    tifffile.imwrite(out, codes, iccprofile=ADOBE_RGB, extratags=[(274, "H", 1, 8, True)])
    image = hdrcodec.read(out.getvalue())
    assert image.primaries == "adobe-rgb"
    assert_allclose(image, np.rot90(codes / 65535) ** (563 / 256), rtol=1e-3)


def test_exr_layers_and_parts():
    def part(name, **channels):
        return OpenEXR.Part(
            {}, {key.replace("_", "."): np.float32(np.full((2, 3), value)) for key, value in channels.items()}, name
        )

    out = io.BytesIO()
    OpenEXR.File([part("depth", Z=9), part("beauty", R=1, G=1, B=1, glow_R=2, glow_G=2, glow_B=2)]).write(out)
    assert hdrcodec.info(out.getvalue())["layers"] == ["beauty", "beauty.glow", "depth"]
    assert [hdrcodec.read(out.getvalue(), layer=layer).pixels.mean() for layer in (None, "glow", "depth")] == [1, 2, 9]
    with pytest.raises(HdrCodecError, match=r"no single layer 'fog'; it has beauty, beauty\.glow, depth"):
        hdrcodec.read(out.getvalue(), layer="fog")


def test_files_are_known_by_content(tmp_path):
    hdrcodec.write(tmp_path / "picture.jpg", SCENE, format="exr")
    assert_array_equal(hdrcodec.read(tmp_path / "picture.jpg"), SCENE)


def test_the_gain_map_is_there_for_the_asking():
    data = hdrcodec.encode(np.rot90(SCENE, -1), method="gainmap", sdr=saved(graded(SCENE), exif=exif_with(6)), scale=2)
    assert (hdrcodec.gain_map(data).shape, hdrcodec.gain_map(data).dtype) == ((17, 12, 3), np.uint8)
    with pytest.raises(HdrCodecError, match="no gain map"):
        hdrcodec.gain_map(hdrcodec.encode(SCENE, screen=False))


def test_what_a_bases_own_metadata_displaces_is_named():
    def credited(name):
        exif = Image.Exif()
        exif[315] = name
        return {"exif": exif.tobytes(), "xmp": CREDIT.replace(b"the agency", name.encode())}

    base = saved(graded(SCENE), **credited("Studio"))
    with pytest.warns(HdrCodecWarning, match="the base keeps its own EXIF and XMP"):
        data = hdrcodec.encode(HdrImage(SCENE, **credited("Agency")), sdr=base)
    assert Image.open(io.BytesIO(data)).getexif()[315] == "Studio"
    assert hdrcodec.encode(HdrImage(SCENE, **credited("Studio")), sdr=base) == data  # with no warning
