import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import light_error, pu_psnr, saved, srgb8

import hdrcodec


@pytest.fixture
def scene(command, room):
    hdrcodec.write("scene.exr", room)
    return room


@pytest.mark.parametrize("name", ["out.jpg", "out.tif"])
def test_the_main_job(command, scene, name):
    status, out, err = command("encode", "scene.exr", name)
    size = Path(name).stat().st_size
    assert (status, out, err) == (0, f"{name}: 300x200, {size:,} bytes, {size * 8 / 60000:.2f} bits per pixel\n", "")
    assert command("decode", name, "back.exr") == (0, "", "")
    back = hdrcodec.read("back.exr")
    figures = json.loads(command("compare", "scene.exr", "back.exr", "--json")[1])
    assert figures["pu21_psnr"] == pytest.approx(pu_psnr(scene, back))
    assert figures["pu21_psnr"] > 36
    assert figures["light_error"] == pytest.approx(light_error(scene, back), abs=1e-5)
    assert json.loads(command("info", name, "--json")[1]) == hdrcodec.info(name)
    assert "compand" in command("info", name)[1]


def test_compare_in_words(command, scene):
    hdrcodec.write("twice.exr", scene * 2)
    out = command("compare", "scene.exr", "twice.exr")[1]
    assert f"{pu_psnr(scene, scene * 2):.2f} dB" in out
    assert "1.0000 RMS" in out
    assert "100.000%" in out


def test_compare_is_not_blind_to_very_bright_images(command, room):
    hdrcodec.write("a.exr", room * 1e9)
    hdrcodec.write("b.exr", room * 2e9)
    assert json.loads(command("compare", "a.exr", "b.exr", "--json")[1])["pu21_psnr"] < 20


def test_an_existing_output_needs_force(command, scene):
    Path("out.jpg").write_bytes(b"mine")
    assert command("encode", "scene.exr", "out.jpg") == (
        1,
        "",
        "hdrcodec: out.jpg: already exists; --force replaces it\n",
    )
    assert Path("out.jpg").read_bytes() == b"mine"
    assert command("encode", "scene.exr", "out.jpg", "--force")[0] == 0
    assert hdrcodec.info("out.jpg")["method"] == "compand"


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("decode plain.jpg out.exr", 1, "plain.jpg: a plain JPEG"),
        ("encode absent.exr out.jpg", 1, "absent.exr: cannot be read"),
        ("encode scene.exr nowhere/out.jpg", 1, "out.jpg: cannot be written"),
        ("compare scene.exr small.pfm", 1, "small.pfm: cannot compare 3x2 grey"),
        ("encode scene.exr out.gif", 2, "out.gif"),
        ("encode scene.exr out.exr", 2, "`decode`"),
        ("decode scene.exr out.jpg", 2, "`encode`"),
        ("encode scene.exr out.jpg --quality 101", 2, "from 1 to 100"),
        ("encode", 2, "required"),
    ],
)
def test_failures_are_one_line_and_leave_nothing(command, scene, arguments, status, words):
    Path("plain.jpg").write_bytes(saved(srgb8(scene)))
    hdrcodec.write("small.pfm", np.ones((2, 3)))
    before = set(Path().iterdir())
    found, out, err = command(*arguments.split())
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert words in err
    assert set(Path().iterdir()) == before


def test_warnings_name_the_file(command):
    hdrcodec.write("bad.pfm", np.float32([[1, np.nan]]))
    status, _, err = command("encode", "bad.pfm", "out.jpg")
    assert (status, err) == (0, "hdrcodec: warning: bad.pfm: replaced 1 NaN and 0 infinite pixels\n")


def test_libraries_add_no_noise_of_their_own(scene):
    Path("cut.exr").write_bytes(Path("scene.exr").read_bytes()[:50_000])
    arguments = [sys.executable, "-m", "hdrcodec", "encode", "cut.exr", "out.jpg"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == "hdrcodec: cut.exr: the EXR file is damaged or truncated\n"


def test_a_report_never_replaces_an_image(command, scene):
    before = Path("scene.exr").read_bytes()
    status, _, err = command("compare", "scene.exr", "scene.exr", "--report", "scene.exr", "--force")
    assert (status, "the page is HTML" in err, Path("scene.exr").read_bytes()) == (2, True, before)


@pytest.mark.parametrize("name", ["photo.jpg", "clip.mp4", "notes.txt"])
def test_view_replaces_only_a_page(command, scene, name):
    Path(name).write_bytes(b"mine")
    status, _, err = command("view", "scene.exr", "--output", name, "--force")
    assert (status, "the page is HTML" in err, Path(name).read_bytes()) == (2, True, b"mine")


@pytest.mark.parametrize(("alpha", "mode"), [(1, "RGB"), (0.5, "RGBA")])
def test_a_tone_mapped_picture_has_alpha_only_if_it_shows(command, alpha, mode):
    hdrcodec.write("a.exr", hdrcodec.HdrImage(np.ones((8, 8, 3)), alpha=np.full((8, 8), alpha)))
    assert command("tonemap", "a.exr", "a.png")[0] == 0
    with Image.open("a.png") as picture:
        assert picture.mode == mode
