import os
import subprocess
import sys

import pytest
import tifffile
from support import pu_psnr, waves

import hdrcodec


def test_a_single_output_is_skipped_aloud(command, shoot):
    assert command("encode", "shoot/a.exr", "a.jpg", "--skip-existing")[0] == 0
    assert command("encode", "shoot/b.PFM", "a.jpg", "--skip-existing") == (
        0,
        "a.jpg: skipped, because it exists\n",
        "",
    )
    assert pu_psnr(waves(20, 30, 0), hdrcodec.read("a.jpg")) > 38


def test_a_guessed_transfer_is_said_for_each_file(command, shoot):
    tifffile.imwrite("counts.tif", (100 * waves(20, 30)).astype("u2"))
    lines = command("encode", "counts.tif", "shoot/b.PFM", "--out-dir", "out")[1].splitlines()
    assert lines[:-1] == ["counts.tif does not say, so it was read as: linear transfer, rec709 primaries"]


def test_a_folder_with_a_bad_file_and_a_clash(command, shoot):
    status, out, err = command("encode", "shoot", "--out-dir", "out", "--jobs", 3)
    assert (status, out) == (1, "3 written, 0 skipped, 2 failed\n")
    assert sorted(err.replace(os.sep, "/").splitlines()) == [
        "hdrcodec: shoot/a.exr: out/a.jpg would overwrite the output of shoot/A.hdr",
        "hdrcodec: shoot/bad.exr: not a file type that hdrcodec reads",
        "hdrcodec: shoot: passed over 1 file with no image's extension: notes.txt",
    ]
    assert pu_psnr(waves(20, 30, 3), hdrcodec.read("out/day 2/c.jpg")) > 38
    assert command("encode", "shoot/b.PFM", "--skip-existing", "shoot/A.hdr", "--out-dir", "out") == (
        0,
        "0 written, 2 skipped, 0 failed\n",
        "",
    )
    assert "--force" in command("encode", "shoot/b.PFM", "--out-dir", "out")[2]
    assert command("decode", "out", "--out-dir", "back", "--extension", "pfm")[:2] == (
        0,
        "3 written, 0 skipped, 0 failed\n",
    )
    assert command("encode", "out/b.jpg", "--out-dir", "out", "--force")[0] == 1  # never over an input
    assert command("encode", "shoot", "--out-dir", "other", "--quality", 0)[0] == 2


def test_a_terminal_gets_a_progress_bar(shoot):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "hdrcodec", "encode", "shoot/day 2", "--out-dir", "out"], stderr=theirs, check=True
    )
    assert b"####] 1/1" in os.read(ours, 999)
    os.close(ours), os.close(theirs)
