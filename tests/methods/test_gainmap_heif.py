"""Gain maps in AVIF and HEIC, and maps that lead down from an HDR base, against the standard's formula."""

import io
from dataclasses import replace

import imagecodecs
import imageio.v3
import numpy as np
import pillow_heif
import pytest
from making import flat, gain_map_jpeg, iso_parameters, pq, profile
from numpy.testing import assert_allclose
from PIL import Image
from support import saved, srgb_linear, view, xmp_packet

import hdrcodec
from hdrcodec.files.heif.boxes import Item, Property, pack_heif, parse_heif

BASE = flat(120, 120, 120, dtype=np.uint8, shape=(64, 128))
MAP = np.repeat(np.uint8([[0, 255]] * 16), 16, axis=1)
GAIN_MAP_XMP = xmp_packet(
    {"hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/"},
    'hdrgm:Version="1.0" hdrgm:GainMapMax="2" hdrgm:HDRCapacityMax="2" hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0"',
)


def coded(kind, pixels, **options):
    if kind == "avif":
        return parse_heif(bytes(imagecodecs.avif_encode(pixels, 100, **options)))
    pillow_heif.encode(
        "RGB" if pixels.ndim == 3 else "L", pixels.shape[1::-1], pixels.tobytes(), out := io.BytesIO(), quality=-1
    )
    return parse_heif(out.getvalue())


def joined(base, gain_map, parameters=None, turn=0):
    """With a `tmap` if it has ISO's parameters, and otherwise as Samsung does it."""
    first, second = base.items[base.primary], gain_map.items[gain_map.primary]
    items = {
        1: replace(first, properties=(*first.properties, Property(b"irot", bytes([turn]), is_essential=True))),
        2: second,
    }
    if parameters:
        items[3] = Item(b"tmap", extents=(memoryview(b"\0" + parameters),), references=((b"dimg", (1, 2)),))
    else:
        kind = Property(b"auxC", b"\0\0\0\0urn:com:samsung:photo:2024:aux:hdrgainmap\0")
        items[2] = replace(second, properties=(*second.properties, kind), references=((b"auxl", (1,)),))
        items[3] = Item(b"xmp ", extents=(memoryview(GAIN_MAP_XMP),), references=((b"cdsc", (2,)),))
    return pack_heif(replace(base, items=items, primary=1))


def halves(data, **options):
    return hdrcodec.read(data, **options).pixels[32, [16, 112], 1]


@pytest.mark.parametrize("kind", ["avif", "heic"])
@pytest.mark.parametrize("parameters", [iso_parameters(), None], ids=["tmap", "auxiliary"])
def test_a_map_on_an_sdr_base(kind, parameters):
    data, light = joined(coded(kind, BASE), coded(kind, MAP), parameters), srgb_linear(120)
    for headroom, gain in ((None, 4), (1, 2), (0, 1)):
        assert_allclose(halves(data, headroom=headroom), [light, light * gain], rtol=0.02)
    assert hdrcodec.info(data).items() >= {"format": kind, "method": "gainmap"}.items()
    assert_allclose(hdrcodec.gain_map(data), MAP, atol=1)
    assert_allclose(view(hdrcodec.edit(data)), BASE, atol=2)
    turned = joined(coded(kind, BASE), coded(kind, MAP), parameters, turn=1)
    assert_allclose(hdrcodec.read(turned), np.rot90(hdrcodec.read(data)), rtol=1e-5)


def test_a_deep_base_and_a_deep_map_that_is_the_larger():
    base = coded("avif", BASE.astype(np.uint16) * 4 + 2, bitspersample=10)
    gains = coded("avif", np.kron(MAP // 255, np.full((8, 8), 512)).astype(np.uint16), bitspersample=10)
    assert_allclose(
        halves(joined(base, gains, iso_parameters())), srgb_linear(482 / 1023 * 255) * np.array([1, 2]), rtol=0.005
    )


DOWNWARDS = {"base_headroom": 2, "other_headroom": 0}


@pytest.mark.parametrize(
    "data",
    [
        joined(coded("avif", BASE, primaries=9, transfer=16), coded("avif", MAP), iso_parameters(**DOWNWARDS)),
        gain_map_jpeg(saved(BASE, icc_profile=profile(cicp=(9, 16))), saved(MAP), **DOWNWARDS),
        saved(BASE, icc_profile=profile(cicp=(9, 16)))
        + saved(MAP, xmp=GAIN_MAP_XMP.replace(b"hdrgm:V", b'hdrgm:BaseRenditionIsHDR="True" hdrgm:V')),
    ],
    ids=["avif", "jpeg", "jpeg with XMP"],
)
def test_a_map_that_leads_down_from_an_hdr_base(data):
    for headroom, gain in ((None, 1), (3, 1), (1, 0.5), (0, 0.25)):
        assert_allclose(halves(data, headroom=headroom), pq(120 / 255) * np.array([1, gain]), rtol=0.01)
    assert hdrcodec.info(data)["screen_map"]["headroom"] == 2


@pytest.mark.parametrize("kind", ["avif", "heic"])
def test_the_plugins_apply_a_tmap(kind, tmp_path):
    hdrcodec.register()
    path = tmp_path / f"a.{kind}"
    path.write_bytes(joined(coded(kind, BASE), coded(kind, MAP), iso_parameters()))
    with Image.open(path) as picture:
        for pixels in (picture.hdr().pixels, imageio.v3.imread(path)):
            assert_allclose(pixels[32, [16, 112], 1], srgb_linear(120) * np.array([1, 4]), rtol=0.02)
