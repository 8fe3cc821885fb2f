"""AVIF and HEIC files as older libraries and phones write them."""

import io
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from making import SCENE, clip, flat, pq, written
from numpy.testing import assert_allclose
from PIL import Image, IptcImagePlugin

import hdrcodec
from hdrcodec import HdrCodecWarning
from hdrcodec.files.heif.boxes import Item, Property, box, pack_heif, parse_heif

LIGHT = flat(3, 1.2, 0.5, shape=(64, 64))


def with_properties(data, change):
    heif = parse_heif(data)
    items = {n: replace(item, properties=tuple(change(item.properties))) for n, item in heif.items.items()}
    return pack_heif(replace(heif, items=items))


def with_item(data, kind, body):
    heif = parse_heif(data)
    item = Item(kind, extents=(memoryview(body),), references=((b"cdsc", (heif.primary,)),))
    return pack_heif(replace(heif, items=heif.items | {99: item}))


@pytest.mark.parametrize("format", ["avif", "heic"])
@pytest.mark.parametrize("transfer", ["pq", "hlg"])
def test_the_stream_gives_the_colour_that_the_boxes_do_not(format, transfer):
    data = written(hdrcodec.HdrImage(LIGHT, "rec2020"), format, to_transfer=transfer)
    image = hdrcodec.read(with_properties(data, lambda listed: (each for each in listed if each.kind != b"colr")))
    assert image.primaries == "rec2020"
    assert_allclose(image.pixels, LIGHT, rtol=0.03)


def test_alpha_on_the_tiles_of_a_grid():
    codes = np.dstack([flat(600, 600, 600, dtype=np.uint16, shape=(64, 64)), np.zeros((64, 64), np.uint16)])
    items = {}
    for number, opacity in ((2, 256), (4, 767)):
        codes[..., 3] = opacity
        tile = parse_heif(bytes(imagecodecs.avif_encode(codes, 100, bitspersample=10, primaries=9, transfer=16)))
        colour, alpha = tile.items.values()
        items |= {number: colour, number + 1: replace(alpha, references=((b"auxl", (number,)),))}
    size = Property(b"ispe", bytes(4) + (128).to_bytes(4) + (64).to_bytes(4))
    shared = tuple(each for each in colour.properties if each.kind in (b"colr", b"pixi"))
    items[1] = Item(b"grid", (size, *shared), (memoryview(bytes([0, 0, 0, 1, 0, 128, 0, 64])),), ((b"dimg", (2, 4)),))
    image = hdrcodec.read(pack_heif(replace(tile, items=items, primary=1)))
    assert_allclose(image.alpha[32, [32, 96]], [0.25, 0.75], atol=0.01)
    assert_allclose(image.pixels, pq(600 / 1023), rtol=0.02)


@pytest.mark.parametrize("format", ["avif", "heic"])
def test_iptc_is_kept(format):
    image = hdrcodec.read(with_item(written(SCENE, format), b"iptc", b"\x1c\x02\x19\0\x07a chart"))
    data = hdrcodec.encode(hdrcodec.read(written(image, format)))
    assert IptcImagePlugin.getiptcinfo(Image.open(io.BytesIO(data))) == {(2, 25): b"a chart"}


def test_what_is_not_read_is_named():
    with pytest.warns(HdrCodecWarning, match="left out: the regions of interest"):
        hdrcodec.encode(hdrcodec.read(with_item(written(SCENE, "avif"), b"rgan", bytes(8))))
    wide = Property(b"pasp", (4).to_bytes(4) + (3).to_bytes(4))
    with pytest.warns(HdrCodecWarning, match="pixels have the shape 4:3"):
        hdrcodec.read(with_properties(written(SCENE, "avif"), lambda listed: (*listed, wide)))


@pytest.mark.parametrize("is_in_the_index", [True, False])
def test_a_samsung_motion_photo_keeps_its_video_and_no_stale_index(tmp_path, is_in_the_index):
    video, still = clip(tmp_path / "a.mp4").read_bytes(), written(SCENE, "heic")
    entry = b"\0\0\x30\x0a\x10\0\0\0MotionPhoto_Data"
    pointer = b"mpv2" + (len(still) + 8).to_bytes(4) + len(video).to_bytes(4)
    index = box(b"sefd", entry, video if is_in_the_index else pointer, b"SEFHk\0\0\0", bytes(20), b"SEFT")
    data = hdrcodec.encode(hdrcodec.read(still + (b"" if is_in_the_index else box(b"mpvd", video)) + index))
    assert data.endswith(video)


def test_a_folder_counts_hif_and_names_what_it_passes_over(command):
    Path("in").mkdir()
    Path("in/B.HIF").write_bytes(written(SCENE, "heic"))
    Path("in/notes.txt").write_text("a note")
    status, out, err = command("encode", "in", "--out-dir", "out")
    assert (status, out) == (0, "1 written, 0 skipped, 0 failed\n")
    assert "passed over 1 file with no image's extension: notes.txt" in err
