"""What macOS and Windows lack, taken away here."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from PIL import Image
from support import waves

import hdrcodec
from hdrcodec import video

SCENE = waves(32, 48)
WITHOUT_AVX2 = """
import importlib.util, sys
find = importlib.util.find_spec
importlib.util.find_spec = lambda name, *rest: None if name.endswith("_avx2") else find(name, *rest)
from hdrcodec.cli import main
sys.exit(main())
"""


@pytest.fixture(params=["O_TMPFILE", "/proc"])
def without_linux(request, monkeypatch, tmp_path):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    if request.param == "O_TMPFILE":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
        monkeypatch.setattr("tempfile._O_TMPFILE_WORKS", False, raising=False)  # pytest itself makes temporary files
    else:
        monkeypatch.setattr("hdrcodec.core.storage._OPEN_FILES", tmp_path / "absent")


@pytest.fixture
def frames(command):
    for number in range(2):
        hdrcodec.write(f"{number}.exr", SCENE)
    return {"0.exr", "1.exr"}


@pytest.mark.usefixtures("without_linux")
def test_stills_and_clips_are_written(command, frames):
    assert command("encode", "0.exr", "a.jpg")[0] == command("encode", "%d.exr", "a.mp4")[0] == 0
    assert Path("a.jpg").read_bytes() == hdrcodec.encode(hdrcodec.read("0.exr"))
    assert len(list(video.frames("a.mp4"))) == 2
    assert {path.name for path in Path().iterdir()} == frames | {"a.jpg", "a.mp4"}


@pytest.mark.usefixtures("without_linux")
@pytest.mark.parametrize(("source", "target"), [("0.exr", "open.jpg"), ("%d.exr", "open.mp4")])
def test_an_output_that_another_program_has_open(command, frames, monkeypatch, source, target):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    Path(target).write_text("as it was")
    monkeypatch.setattr(Path, "replace", refuse)
    status, _, err = command("encode", source, target, "--force")
    assert (status, err) == (1, f"hdrcodec: {target}: cannot be written: Access is denied\n")
    assert Path(target).read_text() == "as it was"
    assert {path.name for path in Path().iterdir()} == frames | {target}


@pytest.mark.skipif(sys.platform == "darwin", reason="needs a list of the open files")
def test_an_input_is_closed_before_it_is_replaced(frames, monkeypatch):
    replaced = []

    def replace_unless_open(scratch, target):
        assert target.resolve() not in [link.resolve() for link in Path("/proc/self/fd").glob("*")]
        os.replace(scratch, target)  # noqa: PTH105
        replaced.append(target.name)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    video.encode("%d.exr", "a.mp4")
    video.encode([2 * SCENE] * 2, "a.mp4", sdr="a.mp4")
    hdrcodec.register()
    hdrcodec.write("a.jpg", SCENE)
    with Image.open("a.jpg") as picture:
        picture.save("a.jpg", hdr=2 * SCENE, method="compand")
    assert replaced == ["a.mp4", "a.mp4", "a.jpg", "a.jpg"]
    for image in (next(video.frames("a.mp4")), hdrcodec.read("a.jpg")):
        assert image.pixels.mean() == pytest.approx(2 * SCENE.mean(), rel=0.1)


def test_wildcards_that_no_shell_expanded(command, frames):
    Path("[1]").mkdir()
    hdrcodec.write("[1]/2.exr", SCENE)
    assert command("encode", "*.exr", "[1]/?.exr", "--out-dir", "out")[:2] == (0, "3 written, 0 skipped, 0 failed\n")
    assert len(command("info", "*.exr", "--json")[1].splitlines()) == len(frames)
    assert "total of 2" in command("camera", "*.exr", "--card", "card")[1]
    assert "*.hdr: cannot be read" in command("info", "*.hdr")[2]
    assert command("decode", "out/0.jpg", "1.e?r", "--force")[0] == 2  # an output is never a pattern


@pytest.mark.subprocess
def test_workers_that_are_not_forked(frames):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert [outcome.status for outcome in hdrcodec.batch(sorted(frames), "out", executor=pool)] == ["written"] * 2


@pytest.mark.subprocess
@pytest.mark.usefixtures("frames")
def test_a_console_that_is_not_utf_8():
    words = [sys.executable, "-m", "hdrcodec", "encode", "0.exr", "夕日 é.jpg"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(words, capture_output=True, check=True, env=environment)
    assert result.stdout.startswith(b"\\u5915\\u65e5 \xe9.jpg")
    assert hdrcodec.info("夕日 é.jpg")["width"] == 48


@pytest.mark.subprocess
@pytest.mark.usefixtures("frames")
def test_a_processor_without_avx2_writes_the_same_file():
    subprocess.run([sys.executable, "-c", WITHOUT_AVX2, "encode", "0.exr", "a.jpg"], check=True, capture_output=True)
    assert Path("a.jpg").read_bytes() == hdrcodec.encode(hdrcodec.read("0.exr"))
