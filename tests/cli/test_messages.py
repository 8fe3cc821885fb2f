"""What the commands say to someone who has made a slip, and the spellings that they forgive."""

import re
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from making import SCENE
from support import graded, saved, srgb8, view

import hdrcodec


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [("encdoe a b", "encode"), ("encode a b --qualty=3", "--quality"), ("encode a b --method gainmpa", "gainmap")],
)
def test_a_slip_gets_a_suggestion(command, arguments, hint):
    status, _, err = command(*arguments.split())
    assert status == 2
    assert f"did you mean {hint}?" in err


def test_advice_can_be_followed(command):
    Path("plain.jpg").write_bytes(saved(graded(SCENE)))
    assert "with `encode` or `decode`, --transfer srgb" in command("info", "plain.jpg")[2]
    hdrcodec.write("a.exr", SCENE)
    offered = re.findall(r"(?<= )\.\w+", command("encode", "a.exr", "a.webp")[2].partition("clip")[0])
    assert ".jpg" in offered
    assert all(command("encode", "a.exr", f"a{extension}")[0] == 0 for extension in offered)


def test_a_bound_as_a_percentage(command):
    hdrcodec.write("a.exr", SCENE)
    assert command("encode", "a.exr", "a.jpg", "--max-error", "1%")[0] == 0
    assert 0.005 < np.abs(hdrcodec.read("a.jpg").pixels / SCENE - 1).max() <= 0.01


def test_a_profile_in_lower_case(command):
    hdrcodec.write("a.exr", SCENE)
    Path("a.toml").write_text('pattern = "rggb"')
    assert command("camera", "a.exr", "--profile", "a.toml", "--card", "card")[0] == 0


def test_the_worst_sample_is_one_sample(command):
    hdrcodec.write("a.exr", np.float32([[100, 1]]))
    hdrcodec.write("b.exr", np.float32([[110, 1.5]]))
    assert "0.5 off, or 50%, at x 1, y 0" in command("compare", "a.exr", "b.exr")[1]


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_a_lossless_exr_comes_back_in_its_own_type(command, dtype):
    hdrcodec.write("a.exr", SCENE, sample_type=np.dtype(dtype).name)
    assert command("encode", "a.exr", "a.jpg", "--lossless")[0] == command("decode", "a.jpg", "b.exr")[0] == 0
    back = OpenEXR.File("b.exr").channels()["RGB"].pixels
    assert back.dtype == dtype
    assert (back == SCENE.astype(dtype)).all()


def test_merge_takes_the_options_of_encode(command):
    names = [f"{n}.jpg" for n in range(4)]
    for name, time in zip(names, (0.25, 1, 4, 4), strict=True):
        Path(name).write_bytes(saved(srgb8(SCENE * time), quality=98))
    for stops in (-1, 1):
        options = "--times", "0.25,1,4,4", "--exposure", stops, "--method", "gainmap", "--fit", "32x32"
        assert command("merge", *names, f"at{stops}.jpg", *options)[0] == 0
    darker, brighter = (view(Path(f"at{stops}.jpg").read_bytes()) for stops in (-1, 1))
    assert darker.shape == (24, 32, 3)
    assert brighter.mean() > darker.mean() + 30
