"""Gain-map files built here, byte by byte, against the standards' formulas."""

import io
import struct

import imagecodecs
import imageio.v3 as iio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps
from support import (
    ADOBE_RGB,
    CREDIT,
    exif_with,
    graded,
    pu_psnr,
    saved,
    scans,
    segment,
    srgb_linear,
    view,
    waves,
    xmp_packet,
)

import hdrcodec
from hdrcodec import HdrCodecError

HDRGM = {"hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/"}
APPLE = {"HDRGainMap": "http://ns.apple.com/HDRGainMap/1.0/"}
ISO = b"urn:iso:std:iso:ts:21496:-1\0"
BASE = graded(waves(48, 64))
MAP = graded(waves(48, 64, seed=1))
XMP = xmp_packet(HDRGM, 'hdrgm:Version="1.0" hdrgm:GainMapMax="3" hdrgm:HDRCapacityMax="3"')
hdrcodec.register()


def with_map(map_jpeg, order=">", base=BASE, **base_options):
    def index(offset):
        entries = struct.pack(order + "III4xIII4x", 0x30000, 0, 0, 0, len(map_jpeg), offset)
        tags = struct.pack(
            order + "H" + "HHI4s" + "HHII" * 2 + "I", 3, 0xB000, 7, 4, b"0100", 0xB001, 4, 1, 2, 0xB002, 7, 32, 50, 0
        )
        return segment(
            0xE2, b"MPF\0" + (b"MM" if order == ">" else b"II") + struct.pack(order + "HI", 42, 8) + tags + entries
        )

    draft = saved(base, extra=index(0), **base_options)
    return saved(base, extra=index(len(draft) - draft.index(b"MPF\0") - 4), **base_options) + map_jpeg


def iso(flags, *fractions, layout="iI"):
    return segment(
        0xE2,
        ISO + bytes([0, 0, 0, 0, flags]) + b"".join(struct.pack(">" + layout, *np.atleast_1d(f)) for f in fractions),
    )


def expected(codes, least=0, most=3, gamma=1, base_offset=1 / 64, hdr_offset=1 / 64, weight=1, base=BASE):
    stops = least + (np.subtract(most, least)) * (np.atleast_3d(codes) / 255) ** (1 / gamma)
    return (srgb_linear(view(saved(base))) + base_offset) * 2 ** (stops * weight) - hdr_offset


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("codes", [MAP, MAP[..., 0]], ids=["colour", "grey"])
def test_xmp_with_its_defaults(order, codes):
    data = with_map(saved(codes, xmp=XMP), order)
    assert_allclose(hdrcodec.decode(data), expected(view(saved(codes))), rtol=1e-4, atol=1e-6)
    assert hdrcodec.info(data)["method"] == "gainmap"


def test_xmp_elements_by_channel_under_any_prefix():
    most = "<g:GainMapMax><rdf:Seq><rdf:li>1</rdf:li><rdf:li>2</rdf:li><rdf:li> 20 </rdf:li></rdf:Seq></g:GainMapMax>"
    packet = xmp_packet(
        {"g": HDRGM["hdrgm"]}, "g:Version='1.0' g:HDRCapacityMax='3' g:Gamma='2' g:GainMapMin='-1'", most
    )
    data = with_map(saved(MAP, xmp=packet))
    assert_allclose(hdrcodec.decode(data), expected(view(saved(MAP)), -1, [1, 2, 20], 2), rtol=1e-4, atol=1e-6)
    assert hdrcodec.decode(data).pixels.max() > 1000  # no ceiling at 10,000 cd/m2
    repacked = hdrcodec.encode(hdrcodec.decode(data), method="gainmap")
    for dialect in (repacked, repacked.replace(ISO, bytes(len(ISO)))):
        assert_array_equal(hdrcodec.decode(dialect), hdrcodec.decode(data))


@pytest.mark.parametrize(
    "metadata",
    [
        iso(0x40, (1, 1), (3, 1), (-1, 2), (9, 2), (1, 2), (1, 8), (1, 4)),
        iso(0x48, 8, 8, 24, -4, 36, 4, 1, 2, layout="i"),
    ],
    ids=["fractions", "shared denominator"],
)
@pytest.mark.parametrize(("headroom", "weight"), [(None, 1), (9, 1), (1.5, 0.25), (0, 0)])
def test_iso_wins_over_xmp_and_follows_the_display(metadata, headroom, weight):
    data = with_map(saved(MAP, extra=metadata, xmp=XMP))
    wanted = expected(view(saved(MAP)), -0.5, 4.5, 0.5, 1 / 8, 1 / 4, weight)
    assert_allclose(hdrcodec.decode(data, headroom=headroom), wanted, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("size", [(16, 12), (21, 16), (1, 1), (64, 48)])
def test_a_map_of_any_size_is_enlarged_bilinearly(size):
    small = saved(Image.fromarray(MAP[..., 0]).resize(size), xmp=XMP)
    large = Image.fromarray(np.float32(view(small))).resize((64, 48), Image.Resampling.BILINEAR)
    assert_allclose(hdrcodec.decode(with_map(small)), expected(np.asarray(large)), rtol=1e-3, atol=1e-5)


def test_a_small_map_stays_in_place_down_a_large_picture():
    base, small = graded(waves(900, 640)), saved(MAP[:45, :32, 0], xmp=XMP)
    large = Image.fromarray(np.float32(view(small))).resize((640, 900), Image.Resampling.BILINEAR)
    assert_allclose(hdrcodec.decode(with_map(small, base=base)), expected(large, base=base), rtol=1e-3, atol=1e-5)


def test_each_channel_has_its_own_offsets():
    offsets = [(1, 2), (3, 0), (0, 5)]  # in sixteenths
    channels = [number for pair in offsets for number in (0, 48, 16, *pair)]
    data = with_map(saved(MAP, extra=iso(0xC8, 16, 0, 48, *channels, layout="i")))
    base_offset, hdr_offset = np.transpose(offsets) / 16
    wanted = expected(view(saved(MAP)), base_offset=base_offset, hdr_offset=hdr_offset)
    assert_allclose(hdrcodec.decode(data), wanted, rtol=1e-4, atol=1e-5)


def test_the_gain_can_apply_in_the_maps_primaries():
    metadata = iso(0x08, 1, 0, 3, 0, 3, 1, 0, 0, layout="i")
    image = hdrcodec.decode(with_map(saved(MAP, extra=metadata, icc_profile=ADOBE_RGB)))
    to_adobe_rgb = np.array([[0.71513, 0.28487, 0], [0, 1, 0], [0, 0.04116, 0.95884]])
    wanted = srgb_linear(view(saved(BASE))) @ to_adobe_rgb.T * 2 ** (3 * (view(saved(MAP)) / 255))
    assert_allclose(image.to_primaries("adobe-rgb"), wanted, rtol=1e-3)


def test_the_base_profile_gives_primaries_and_curve():
    image = hdrcodec.decode(with_map(saved(MAP, xmp=XMP), icc_profile=ADOBE_RGB), headroom=0)
    assert image.primaries == "adobe-rgb"
    assert_allclose(image, (view(saved(BASE)) / 255) ** (563 / 256), atol=1e-5)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_both_layers_turn_together(orientation):
    data = with_map(saved(MAP[::2, ::2, 0], xmp=XMP, exif=exif_with(3)), exif=exif_with(orientation))
    stored = Image.fromarray(hdrcodec.decode(with_map(saved(MAP[::2, ::2, 0], xmp=XMP))).pixels[..., 0])
    stored.info["exif"] = exif_with(orientation)
    for again in (data, *(hdrcodec.encode(hdrcodec.decode(data), method="gainmap", strip=strip) for strip in (0, 1))):
        assert_array_equal(hdrcodec.decode(again).pixels[..., 0], ImageOps.exif_transpose(stored))
    assert (
        pu_psnr(hdrcodec.decode(data), hdrcodec.decode(hdrcodec.encode(hdrcodec.decode(data), method="sidecar"))) > 35
    )


def maker_note(**tags):
    entries = b"".join(
        struct.pack(">HHII", int(tag[1:]), 10, 1, 20 + 12 * len(tags) + 8 * i) for i, tag in enumerate(tags)
    )
    values = b"".join(struct.pack(">ii", round(value * 1000), 1000) for value in tags.values())
    exif = Image.Exif()
    exif[34665] = {37500: b"Apple iOS\0\0\x01MM" + struct.pack(">H", len(tags)) + entries + bytes(4) + values}
    return exif.tobytes()


@pytest.mark.parametrize(
    ("stated", "exif", "headroom"),
    [
        ("<HDRGainMap:HDRGainMapHeadroom>5.5</HDRGainMap:HDRGainMapHeadroom>", b"", 5.5),
        ("", maker_note(t33=0.9, t48=0.005), 2**1.7),
        ("", maker_note(t33=0.9, t48=1), 2**1.5),
        ("", maker_note(t33=1.2, t48=0.01), 2**2.3),
        ("", maker_note(t33=1.2, t48=1), 4),
        ("", maker_note(t33=1.2), 8),
    ],
)
def test_apple_formula_with_each_files_headroom(stated, exif, headroom):
    map_jpeg = saved(MAP[..., 0], xmp=xmp_packet(APPLE, 'HDRGainMap:HDRGainMapVersion="65536"', stated))
    m = view(map_jpeg)[..., None] / 255
    m = np.where(m < 0.081, m / 4.5, ((m + 0.099) / 1.099) ** (1 / 0.45))
    data = with_map(map_jpeg, exif=exif)
    wanted = srgb_linear(view(saved(BASE))) * (1 + (headroom - 1) * m)
    assert_allclose(iio.imread(data), wanted, rtol=1e-4)
    standard = hdrcodec.encode(hdrcodec.decode(data), method="gainmap")
    assert scans(standard) == scans(data)
    assert pu_psnr(wanted, imagecodecs.ultrahdr_decode(standard)[..., :3]) > 38
    assert pu_psnr(wanted, hdrcodec.decode(standard)) > 50


def test_a_stale_index_does_not_hide_the_map():
    data = with_map(saved(MAP, xmp=XMP))
    place = data.index(b"\xff\xdb")
    assert_array_equal(hdrcodec.decode(data[:place] + segment(0xFE, b"inserted") + data[place:]), hdrcodec.decode(data))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(BASE, "MPO", save_all=True, append_images=[Image.fromarray(MAP)]), "plain JPEG"),
        (saved(BASE, xmp=XMP), "gain map itself is gone"),
        (saved(BASE, extra=segment(0xE2, ISO + bytes(4))), "gain map itself is gone"),
        (with_map(b"", exif=maker_note(t33=1.2)), "gain map itself is gone"),
        (with_map(saved(MAP, xmp=xmp_packet(APPLE))), "headroom is missing"),
        (with_map(saved(MAP, xmp=xmp_packet(HDRGM))), "lacks GainMapMax"),
        (with_map(saved(MAP, xmp=XMP.replace(b'Max="3"', b'Max="nan"'))), "invalid range"),
        (with_map(saved(MAP, xmp=XMP.replace(b"hdrgm:V", b'hdrgm:BaseRenditionIsHDR="True" hdrgm:V'))), "--transfer"),
        (with_map(saved(MAP, xmp=b'<!DOCTYPE x [<!ENTITY a "3">]>' + XMP.replace(b'"3"', b'"&a;"'))), "entities"),
        (with_map(saved(MAP, extra=iso(0x40, (0, 0)))), "invalid denominator"),
        (with_map(saved(MAP, extra=segment(0xE2, ISO + b"\0\x01\0\x01\0"))), "version 1 of ISO"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, message):
    with pytest.raises(HdrCodecError, match=message):
        hdrcodec.decode(data)


def test_a_tmap_is_reported():
    data = bytes(imagecodecs.avif_encode(np.dstack([BASE, MAP[..., 0]])))
    place = data.rindex(b"av01", 0, data.index(b"iprp"))  # the second item, which was alpha
    with pytest.raises(HdrCodecError, match="tmap"):
        hdrcodec.decode(data[:place] + b"tmap" + data[place + 4 :])


@pytest.mark.parametrize("method", ["compand", "sidecar"])
def test_gain_map_metadata_is_never_copied_without_its_map(method):
    packet = xmp_packet(
        HDRGM | {"photoshop": "http://ns.adobe.com/photoshop/1.0/"}, 'hdrgm:Version="1.0" photoshop:Credit="us"'
    )
    image = hdrcodec.decode(with_map(saved(MAP, xmp=XMP), xmp=packet))
    for options in ({"method": method}, {"sdr": saved(BASE, xmp=packet)}):
        data = hdrcodec.encode(image, **options, screen=False)
        assert b'Credit="us"' in data
        assert not any(mark in data for mark in (b"hdrgm", b"gain-map", b"MPF\0"))
        data = hdrcodec.encode(image, **options | {"screen": True})
        assert b'Credit="us"' in data
        assert (data.count(b"MPF\0"), data.count(b"hdrgm:Version")) == (1, 2)  # the new map's, in each picture


def test_converting_keeps_the_base_unless_told_otherwise():
    map_jpeg = saved(MAP[::2, ::2], xmp=XMP)
    data = with_map(map_jpeg, xmp=CREDIT)
    image = hdrcodec.decode(data)
    repacked = hdrcodec.encode(image, method="gainmap")
    assert scans(data) in repacked
    assert scans(map_jpeg) in repacked
    assert hdrcodec.info(repacked)["parameters"] == hdrcodec.info(data)["parameters"] | {"dialects": ["iso", "xmp"]}
    assert scans(data) in hdrcodec.encode(image, method="sidecar")
    assert scans(data) not in hdrcodec.encode(image, method="gainmap", keep_base=False)
    image.pixels[:] *= 2
    assert pu_psnr(image, hdrcodec.decode(hdrcodec.encode(image, method="gainmap"))) > 38


def test_pillow_sees_one_frame_and_keeps_the_map():
    data = with_map(saved(MAP, extra=iso(0x40, (0, 1), (3, 1), (0, 1), (3, 1), (1, 1), (0, 1), (0, 1))))
    with Image.open(io.BytesIO(data)) as picture:
        assert (picture.format, getattr(picture, "n_frames", 1)) == ("JPEG", 1)
        assert_array_equal(picture.hdr(headroom=1), hdrcodec.decode(data, headroom=1))
        assert saved(picture) == data
        assert_array_equal(hdrcodec.decode(saved(picture, xmp=CREDIT)), hdrcodec.decode(data))
        assert pu_psnr(picture.hdr(), hdrcodec.decode(saved(picture, "TIFF"))) > 35
