"""The flags of each method, of `edit` and of `tonemap` do what the API's options do."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from making import exr
from numpy.testing import assert_array_equal
from support import exif_with, graded, pu_psnr, saved, view, waves

import hdrcodec


def test_sidecar(command, room):
    hdrcodec.write("scene.exr", room)
    Path("graded.jpg").write_bytes(saved(graded(room)))
    assert command("encode", "scene.exr", "out.jpg", "--sdr", "graded.jpg", "--scale", 5, "--standalone")[0] == 0
    assert Path("out.jpg").read_bytes() == hdrcodec.encode(room, sdr="graded.jpg", scale=5, standalone=True)
    assert command("decode", "out.jpg", "back.exr", "--recovery", "advanced")[0] == 0
    assert_array_equal(hdrcodec.read("back.exr"), hdrcodec.read("out.jpg", recovery="advanced"))


def test_gainmap(command, room):
    Path("phone.jpg").write_bytes(hdrcodec.encode(room, method="gainmap", sdr=saved(graded(room), exif=exif_with(1))))
    assert command("encode", "phone.jpg", "small.jpg", "--look", "compact")[0] == 0
    assert pu_psnr(hdrcodec.read("phone.jpg"), hdrcodec.read("small.jpg")) > 38
    assert command("encode", "phone.jpg", "usual.jpg")[0] == 0
    assert Path("usual.jpg").read_bytes() == hdrcodec.encode(hdrcodec.read("phone.jpg"))
    assert command("encode", "phone.jpg", "again.jpg", "--method", "gainmap")[0] == 0
    assert Path("again.jpg").read_bytes() == Path("phone.jpg").read_bytes()
    assert command("decode", "phone.jpg", "dim.exr", "--headroom", 1)[0] == 0
    assert_array_equal(hdrcodec.read("dim.exr"), hdrcodec.read("phone.jpg", headroom=1))
    assert command("encode", "phone.jpg", "a.tif", "--method", "gainmap")[0] == 2


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--exposure -1.5", {"exposure": -1.5}),
        ("--exposure auto --look natural --screen", {}),
        ("--look compact --no-screen", {"look": "compact", "screen": False}),
    ],
)
def test_the_look(command, flags, options):
    hdrcodec.write("scene.exr", waves(24, 32))
    assert command("encode", "scene.exr", "out.jpg", *flags.split())[0] == 0
    assert Path("out.jpg").read_bytes() == hdrcodec.encode(waves(24, 32), **options)
    assert ("screen headroom" in command("info", "out.jpg")[1]) == options.get("screen", True)


@pytest.mark.parametrize(
    ("short", "whole"),
    [("--sc 5", "--scale 5"), ("--n", "--new-base"), ("--ex .tif", "--extension .tif"), ("--l b", "--layer b")],
)
def test_released_abbreviations_are_still_understood(command, short, whole):
    Path("in.exr").write_bytes(exr({f"{layer}.{c}": v for layer, v in (("beauty", 1), ("b", 2)) for c in "RGB"}))
    hdrcodec.write("in.jpg", waves(24, 32), sdr=graded(waves(24, 32)))
    source = "in.exr" if "--layer" in whole else "in.jpg"

    def output(folder, flags):
        assert command("encode", source, "--out-dir", folder, "--method", "sidecar", *flags.split())[0] == 0
        [path] = Path(folder).iterdir()
        return path.read_bytes()

    assert output("short", short) == output("whole", whole) != output("neither", "")


def test_edit(command):
    hdrcodec.write("in.jpg", waves(96, 128))
    assert (
        command("edit", "in.jpg", "out.jpg", "--crop", "60x40+5+6", "--resize", "30x20", "--rotate", 90, "--flip", "v")[
            0
        ]
        == 0
    )
    assert Path("out.jpg").read_bytes() == hdrcodec.edit(
        "in.jpg", crop=(60, 40, 5, 6), resize=(30, 20), rotate=90, flip="v"
    )
    assert command("edit", "in.jpg", "b.jpg", "--crop", "200x9+0+0") == (
        1,
        "",
        "hdrcodec: in.jpg: the crop 200x9+0+0 leaves the 128x96 picture\n",
    )
    assert command("edit", "in.jpg", "b.jpg", "--resize", "half")[0] == 2


def test_tonemap(command, room):
    hdrcodec.write("scene.exr", room)
    assert command("tonemap", "scene.exr", "a.png", "--bank", "qmf", "--weights", 1, 0.5)[0] == 0
    assert_array_equal(
        imagecodecs.png_decode(Path("a.png").read_bytes()), hdrcodec.tonemap(room, bank="qmf", weights=(1, 0.5))
    )
    assert command("tonemap", "scene.exr", "a.jpg", "--operator", "adaptive")[0] == 0
    assert view(Path("a.jpg").read_bytes()).shape == room.shape
    assert command("tonemap", "scene.exr", "b.jpg", "--gamma", 7) == (
        2,
        "",
        "hdrcodec: gamma must be from 0.1 to 1, not 7.0\n",
    )


def test_max_size_finds_the_best_quality_that_fits(command, room):
    hdrcodec.write("scene.exr", room)
    assert command("encode", "scene.exr", "out.jpg", "--max-size", "12k")[0] == 0
    assert 11_500 < Path("out.jpg").stat().st_size <= 12_000
    status, _, err = command("encode", "scene.exr", "tiny.jpg", "--max-size", "100")
    assert (status, "even quality 1 takes" in err, Path("tiny.jpg").exists()) == (1, True, False)


@pytest.mark.parametrize("method", ["compand", "sidecar"])
def test_max_size_gives_up_the_screen_map_unless_it_was_asked_for(room, method):
    size = len(hdrcodec.encode(room, method=method, quality=1)) - 1000
    with pytest.warns(hdrcodec.HdrCodecWarning, match="has no map for HDR screens$"):
        facts = hdrcodec.info(hdrcodec.encode(room, method=method, max_size=size))
    assert (facts["bytes"] <= size, "screen_map" in facts, facts["parameters"]["look"]) == (True, False, "natural")
    with pytest.raises(hdrcodec.HdrCodecError, match="does not fit"):
        hdrcodec.encode(room, method=method, max_size=size, screen=True, look="natural")


def test_max_size_then_gives_up_the_look_unless_it_was_asked_for(room):
    size = len(hdrcodec.encode(room, quality=1, screen=False, look="compact"))
    with pytest.warns(hdrcodec.HdrCodecWarning, match="no map for HDR screens and the compact look"):
        assert len(hdrcodec.encode(room, max_size=size)) <= size
    for chosen in ({"look": "natural"}, {"exposure": 0}):
        with pytest.raises(hdrcodec.HdrCodecError, match="does not fit"):
            hdrcodec.encode(room, max_size=size, **chosen)


def test_choices_take_any_letter_case(command):
    hdrcodec.write("a.exr", np.full((8, 8, 3), 2.0))
    usual = "--method gainmap --primaries rec2020 --exposure auto --effort fast"
    assert command("encode", "a.exr", "a.jpg", *usual.split())[0] == 0
    assert command("encode", "a.exr", "b.jpg", *(w if w[0] == "-" else w.title() for w in usual.split()))[0] == 0
    assert Path("a.jpg").read_bytes() == Path("b.jpg").read_bytes()


def test_control_characters_never_reach_the_terminal(command):
    Path("a.exr").write_bytes(exr({f"key\x1b[31m.{channel}": 1 for channel in "RGB"}))
    for words in (["info", "a.exr"], ["encode", "a.exr", "a\x1b[31m.jpg"], ["info", "a.exr", "--\x1b[31m"]):
        text = "".join(command(*words)[1:])
        assert "\x1b" not in text
        assert "\\x1b[31m" in text
