"""JPEG XL with ICC profiles, intensity targets, gain maps and JPEG data; and profiles that stand for PQ."""

import struct
import subprocess

import imagecodecs
import numpy as np
import pytest
from making import SCENE, flat, iso_parameters, phone_photo, pq, profile, tiff, written
from numpy.testing import assert_allclose, assert_array_equal
from support import PLAIN_ENVIRONMENT, graded, require, srgb_linear, stops, waves

import hdrcodec
from hdrcodec import HdrCodecWarning

PQ_CURVE = (
    b"curv" + struct.pack(">4xI", 1024) + np.rint(pq(np.linspace(0, 1, 1024)) / pq(1) * 65535).astype(">u2").tobytes()
)


def cjxl(folder, name, data, *options):
    require("cjxl")
    (folder / name).write_bytes(data)
    arguments = ["cjxl", folder / name, folder / "out.jxl", *map(str, options)]
    subprocess.run(arguments, capture_output=True, check=True, env=PLAIN_ENVIRONMENT)
    return (folder / "out.jxl").read_bytes()


def ppm(codes):
    return b"P6\n%d %d\n65535\n" % codes.shape[1::-1] + codes.astype(">u2").tobytes()


def box(kind, body):
    return (len(body) + 8).to_bytes(4) + kind + body


def boxed(codestream, *boxes):
    return b"\0\0\0\x0cJXL \r\n\x87\n" + box(b"ftyp", b"jxl \0\0\0\0jxl ") + box(b"jxlc", codestream) + b"".join(boxes)


def lossless(codes):
    return bytes(imagecodecs.jpegxl_encode(codes, lossless=True, usecontainer=False))


def map_box(**parameters):
    metadata, codes = iso_parameters(**parameters), np.repeat(np.uint8([[0, 255]] * 8), 16, axis=1)
    return box(b"jhgm", struct.pack(">BH", 0, len(metadata)) + metadata + bytes(5) + lossless(codes))


@pytest.mark.parametrize("distance", [0, 0.1])
@pytest.mark.parametrize("effort", [1, 7])
def test_an_icc_profile(tmp_path, distance, effort):
    codes = graded(waves(37, 53, span=3)).astype(np.uint16) * 257
    (tmp_path / "a.icc").write_bytes(imagecodecs.cms_profile("adobergb"))
    data = cjxl(tmp_path, "a.ppm", ppm(codes), "-d", distance, "-e", effort, "-x", f"icc_pathname={tmp_path}/a.icc")
    image = hdrcodec.read(data)
    assert image.primaries == "adobe-rgb"
    assert stops((codes / 65535) ** (563 / 256), image.pixels) < (0.05 if distance else 2e-3)


def test_a_damaged_profile_is_an_error(tmp_path):
    (tmp_path / "a.icc").write_bytes(imagecodecs.cms_profile("adobergb"))
    data = cjxl(tmp_path, "a.ppm", ppm(flat(9, 9, 9)), "-d", 0, "-x", f"icc_pathname={tmp_path}/a.icc")
    with pytest.raises(hdrcodec.HdrCodecError, match="truncated"):
        hdrcodec.read(data[:120])


@pytest.mark.parametrize("distance", [0, 0.1])
def test_an_intensity_target_is_the_light_of_the_greatest_value(tmp_path, distance):
    options = "-d", distance, "-x", "color_space=RGB_D65_SRG_Rel_Lin", "--intensity_target", 4000
    data = cjxl(tmp_path, "a.ppm", ppm(flat(32768, 16384, 8192)), *options)
    assert_allclose(hdrcodec.read(data).pixels[8, 8], np.array([0.5, 0.25, 0.125]) * 4000 / 203, rtol=0.03)


def test_a_gain_map():
    data = boxed(lossless(flat(128, 128, 128, dtype=np.uint8, shape=(32, 128))), map_box())
    for headroom, gain in ((None, 4), (1, 2)):
        found = hdrcodec.read(data, headroom=headroom).pixels[16, [16, 112], 1]
        assert_allclose(found, srgb_linear(128) * np.array([1, gain]), rtol=0.01)
    assert hdrcodec.info(data).items() >= {"format": "jxl", "method": "gainmap"}.items()


def test_a_gain_map_down_from_pq():
    base = written(flat(4, 4, 4, shape=(32, 128)), "jxl")
    data = base + map_box(base_headroom=2, other_headroom=0)
    assert_allclose(hdrcodec.read(data, headroom=0).pixels[16, [16, 112], 1], [4, 1], rtol=0.03)
    with pytest.warns(HdrCodecWarning, match="left out: the gain map"):
        written(hdrcodec.read(data), "exr")


@pytest.mark.parametrize("make", [phone_photo, lambda: hdrcodec.encode(SCENE)])
def test_a_recompressed_jpeg_keeps_its_hdr(make):
    data = bytes(imagecodecs.jpegxl_encode_jpeg(make()))
    assert_array_equal(hdrcodec.read(data).pixels, hdrcodec.read(make()).pixels)
    assert hdrcodec.info(data)["format"] == "jxl"


@pytest.mark.parametrize(
    "data", [written(SCENE, "jxl"), bytes(imagecodecs.jpegxl_encode_jpeg(phone_photo()))], ids=["pq", "jpeg"]
)
def test_content_credentials_are_named(data):
    with pytest.warns(HdrCodecWarning, match="left out: the JUMBF boxes"):
        hdrcodec.encode(hdrcodec.read(data + box(b"jumb", bytes(16))))


@pytest.mark.parametrize("name", [b"RGB_D65_SRG_Rel_PeQ", b"A display"])
def test_a_profile_with_a_pq_curve(name):
    data = tiff(flat(38000, 30000, 25000, dtype=np.uint16), icc=profile(PQ_CURVE, name=name))
    assert_allclose(hdrcodec.read(data).pixels[0, 0], pq(np.array([38000, 30000, 25000]) / 65535), rtol=1e-3)


def test_a_profile_with_a_curve_for_each_channel():
    icc = bytearray(imagecodecs.cms_profile("adobergb"))
    entry, curve = icc.index(b"bTRC"), b"curv" + struct.pack(">4xIH2x", 1, 256)
    icc[entry + 4 : entry + 12] = struct.pack(">II", len(icc), len(curve))
    icc[:4] = (len(icc) + len(curve)).to_bytes(4)
    found = hdrcodec.read(tiff(flat(32768, 32768, 32768, dtype=np.uint16), icc=bytes(icc) + curve)).pixels[0, 0]
    assert_allclose(found, [0.5 ** (563 / 256), 0.5 ** (563 / 256), 0.5], rtol=0.01)
