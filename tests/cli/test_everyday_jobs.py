"""Thumbnails, folders, pipes, privacy, colour spaces and help."""

import json
import os
import shlex
import struct
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from making import SCENE, clip, exr_header, flat, make_example_inputs, phone_photo, pq, quarters, written
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support import stops, tool, view, waves, xmp_packet

import hdrcodec
from hdrcodec import HdrCodecWarning, HdrImage
from hdrcodec.cli import COMMANDS


@pytest.mark.parametrize("name", ["edit", "encode"])
@pytest.mark.parametrize(
    ("flag", "size", "expected"),
    [
        ("--fit", "32x32", (32, 24)),
        ("--fit", "900x12", (16, 12)),
        ("--fit", "900x900", (64, 48)),
        ("--resize", "128x", (128, 96)),
        ("--resize", "x12", (16, 12)),
        ("--resize", "50%", (32, 24)),
    ],
)
def test_sizes(command, name, flag, size, expected):
    Path("in.jpg").write_bytes(phone_photo())
    assert command(name, "in.jpg", "out.jpg", flag, size)[::2] == (0, "")
    with Image.open("in.jpg") as before, Image.open("out.jpg") as after:
        assert after.size == expected
        assert np.abs(np.asarray(before.resize(expected), float) - after).mean() < 6
    assert hdrcodec.read("out.jpg").pixels.mean() == pytest.approx(hdrcodec.read("in.jpg").pixels.mean(), rel=0.03)


def test_a_fit_holds_after_a_turn():
    assert hdrcodec.read(hdrcodec.edit(phone_photo(), fit=(30, 100), rotate=90)).pixels.shape == (40, 30, 3)


def test_resizing_keeps_light_without_dark_rings():
    scene = np.full((64, 64, 3), 0.1, np.float32)
    scene[30:33, 30:33] = 5000
    small = hdrcodec.read(hdrcodec.edit(written(scene, "exr"), resize="25%")).pixels
    assert small.min() == pytest.approx(0.1)
    stripes = np.tile(np.uint8([0, 255]), (64, 32))[..., None].repeat(3, axis=2)
    assert_allclose(view(hdrcodec.encode(stripes / 100.0, sdr=stripes, fit=(16, 16)))[8, 8], 188, atol=2)


def test_transparent_colour_does_not_bleed():
    halves = np.repeat([[[1.0, 0, 0, 0], [0, 1, 0, 1]]], 4, axis=0).repeat(5, axis=1)
    data = written(HdrImage(halves, premultiplied=False), "tiff")
    assert hdrcodec.read(hdrcodec.edit(data, resize=(3, 2))).pixels[0, 1].tolist() == [0, 1, 0]


@pytest.mark.usefixtures("shoot")
def test_edit_tonemap_and_info_take_folders(command):
    status, out, err = command("edit", "shoot", "--out-dir", "small", "--fit", "15x15", "--jobs", "2")
    assert (status, out, err.count("\n")) == (1, "4 written, 0 skipped, 1 failed\n", 2)
    status, out, _ = command("info", "small", "shoot/bad.exr", "--json")
    found = {Path(facts["file"]).name: facts["width"] for facts in map(json.loads, out.splitlines())}
    assert (status, found) == (1, dict.fromkeys(["A.hdr", "a.exr", "b.PFM", "c.exr"], 15))
    assert command("tonemap", "shoot/a.exr", "shoot/day 2", "--out-dir", "flat", "--extension", "png")[0] == 0
    assert_array_equal(Image.open("flat/a.png"), hdrcodec.tonemap(hdrcodec.read("shoot/a.exr")))
    outcomes = hdrcodec.batch("shoot/a.exr", "turned", rotate=90) + hdrcodec.batch(
        "shoot/a.exr", "mapped", job="tonemap"
    )
    assert [view(outcome.target.read_bytes()).shape for outcome in outcomes] == [(30, 20, 3), (20, 30, 3)]


def piped(words, data, **options):
    arguments = [sys.executable, "-m", "hdrcodec", *words.split()]
    return subprocess.run(
        arguments, input=data, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options, check=False
    )


@pytest.mark.subprocess
def test_pipes():
    encoded = piped("encode - - --format JPG", written(SCENE, "pfm"))
    assert (encoded.returncode, encoded.stdout) == (0, hdrcodec.encode(SCENE))
    assert b"standard output: 64x48" in encoded.stderr
    assert_array_equal(
        hdrcodec.read(piped("decode --format exr - -", encoded.stdout).stdout), hdrcodec.read(encoded.stdout)
    )
    assert json.loads(piped("info - --json", encoded.stdout).stdout)["method"] == "compand"
    for words, data, message in [
        ("edit - -", b"", b"--format"),
        ("tonemap - - --format png", b"junk", b"standard input: not a"),
    ]:
        result = piped(words, data)
        assert (result.stdout, message in result.stderr) == (b"", True)


@pytest.mark.subprocess
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_binary_data_never_reaches_a_terminal():
    ends = os.openpty()
    result = piped("encode - - --format jpg", written(SCENE, "pfm"), stdout=ends[1])
    assert (result.returncode, b"terminal" in result.stderr) == (2, True)
    for end in ends:
        os.close(end)


POSITION = xmp_packet(
    {
        "exif": "http://ns.adobe.com/exif/1.0/",
        "dji": "http://www.dji.com/drone-dji/1.0/",
        "dc": "http://purl.org/dc/elements/1.1/",
    },
    'exif:GPSLatitude="33,51.598S" dji:GpsLongtitude="151.2111" dc:source="Test chart"',
    "<exif:GPSLongitude>151,12.667E</exif:GPSLongitude>",
)


@pytest.mark.parametrize(
    "words",
    [
        "encode a.jpg",
        "encode a.jpg --method gainmap",
        "encode a.jpg --sdr in.jpg",
        "encode a.tif",
        "edit a.jpg",
        "tonemap a.png",
        "decode a.exr",
        "decode a.avif",
        "decode a.heic",
        "decode a.jxl",
    ],
)
@pytest.mark.parametrize("movie_flags", ["faststart", "use_metadata_tags"])
def test_only_the_position_is_stripped(command, words, movie_flags):
    video = clip(Path("clip.mp4"), "-metadata", "location=-33.8600+151.2111/", "-movflags", movie_flags).read_bytes()
    Path("in.jpg").write_bytes(phone_photo(xmp=POSITION) + video)
    name, target, *rest = words.split()
    assert command(name, "in.jpg", target, *rest, "--strip-gps")[0] == 0
    data = Path(target).read_bytes()
    assert b"Test studio" in data
    assert b"Test chart" in data
    traces = (
        b"151.2",
        b"151,12",
        b"51.598",
        b"loci",
        b"latitude",
        struct.pack(">II", 151, 1),
        struct.pack("<II", 151, 1),
    )
    assert [trace for trace in traces if trace in data] == []
    assert not tool("exiftool", "-a", "-*GPS*", "-*location*", "-m", "-q", target).strip()
    if target == "a.jpg":
        Path("kept.mp4").write_bytes(data[-len(video) :])
        assert len(list(hdrcodec.video.frames("kept.mp4"))) == 6


def test_colours_are_converted_on_the_way_out(command):
    hdrcodec.write("in.exr", flat(2.747, 0.875, 0.4))
    assert command("decode", "in.exr", "out.exr", "--to-primaries", "ACEScg")[::2] == (0, "")
    assert_allclose(hdrcodec.read("out.exr").pixels[0, 0], [2, 1, 0.5], rtol=2e-3)
    assert exr_header("out.exr")["colorInteropID"] == "lin_ap1_scene"
    for words in ("a.png --to-primaries acescg", "a.pfm --to-primaries p3", "a.exr --to-transfer hlg"):
        assert command("decode", "in.exr", *words.split())[0] == 2


@pytest.mark.parametrize("format", ["png", "avif", "heic", "jxl"])
def test_hlg(format):
    data = written(SCENE, format, to_transfer="hlg")
    assert hdrcodec.info(data).items() >= {"transfer": "hlg", "primaries": "rec2020"}.items()
    assert stops(SCENE, hdrcodec.read(data).to_primaries("rec709").pixels) < 0.03
    with pytest.warns(HdrCodecWarning, match="HLG ends at 1,000"):
        written(flat(6, 6, 6), format, to_transfer="hlg")


def test_hlg_has_white_at_three_quarters():
    assert_allclose(imagecodecs.png_decode(written(flat(1, 1, 1), "png", to_transfer="hlg")) / 65535, 0.75, atol=1e-3)


def test_hashes_number_frames(command):
    for number in (9, 10):
        hdrcodec.write(f"frame.{number:04}.exr", SCENE)
    assert command("encode", "frame.####.exr", "a.mp4")[0] == command("decode", "a.mp4", "take#2.###.exr")[0] == 0
    assert sorted(path.name for path in Path().glob("take*")) == ["take#2.009.exr", "take#2.010.exr"]


@pytest.mark.parametrize(
    ("target", "flags", "frames"), [("b.mp4", "", 6), ("b.mkv", "--to-transfer hlg --start 2 --frames 3", 3)]
)
def test_a_clip_becomes_a_video_for_televisions(command, target, flags, frames):
    codes = np.array([250, 400, 570, 700])
    clip(Path("in.mp4"), inputs=["-f", "lavfi", "-i", "sine=440:d=0.25"], codes=codes)
    assert command("encode", "in.mp4", "a.mp4")[0] == 0
    assert command("decode", "a.mp4", target, *flags.split()) == (0, "", "")
    picture, sound = json.loads(tool("ffprobe", "-v", "error", "-show_streams", "-of", "json", target))["streams"]
    expected = {
        "profile": "Main 10",
        "color_transfer": "arib-std-b67" if flags else "smpte2084",
        "color_primaries": "bt2020",
    }
    assert (picture.items() >= expected.items(), sound["codec_name"]) == (True, "aac")
    assert_allclose([quarters(f) for f in hdrcodec.video.frames(target)], [pq((codes - 64) / 876)] * frames, rtol=0.1)


@pytest.mark.parametrize(
    "module", [import_module(f"hdrcodec.cli.{name}") for name in COMMANDS], ids=lambda module: module.__name__
)
def test_help_starts_with_examples_that_work(command, module):
    name = module.__name__.rpartition(".")[2]
    heading, *examples = command(name, "--help")[1].partition("\n\n")[0].splitlines()
    assert (heading, 2 <= len(examples) <= 3) == ("examples:", True)
    make_example_inputs(waves(120, 160, span=4))
    if name != "encode":
        hdrcodec.write("scene.jpg", hdrcodec.read("scene.exr"))
        hdrcodec.video.encode([SCENE] * 2, "clip.mp4")
    for example in examples:
        assert command(*shlex.split(example)[1:])[::2] == (0, ""), example
