import os
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import PLAIN_ENVIRONMENT, pu_psnr, require, waves

import hdrcodec


@pytest.fixture
def shoot(command):
    """Three good files, a bad one, and two with one name."""
    Path("shoot/day 2").mkdir(parents=True)
    for seed, name in enumerate(["a.exr", "A.hdr", "b.PFM", "day 2/c.exr"]):
        hdrcodec.write(Path("shoot", name), waves(20, 30, seed))
    Path("shoot/bad.exr").write_bytes(b"not an image")
    Path("shoot/notes.txt").write_text("not for us")


def test_a_folder_with_a_bad_file_and_a_clash(command, shoot):
    status, out, err = command("encode", "shoot", "--out-dir", "out", "--jobs", 3)
    assert (status, out) == (1, "3 written, 0 skipped, 2 failed\n")
    assert sorted(err.splitlines()) == [
        "hdrcodec: shoot/a.exr: out/a.jpg would overwrite the output of shoot/A.hdr",
        "hdrcodec: shoot/bad.exr: not a file type that hdrcodec reads",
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


@pytest.mark.parametrize("cluster", ["processes", "dask"])
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_any_executor(shoot, cluster, tmp_path):
    def run(executor):
        return hdrcodec.batch(tmp_path / "shoot", tmp_path / "out", executor=executor, quality=50)

    if cluster == "dask":
        from distributed import Client, LocalCluster

        with (
            LocalCluster(
                n_workers=2,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            ) as workers,
            Client(workers) as client,
        ):
            outcomes = run(client.get_executor())
    else:
        with ProcessPoolExecutor(2) as pool:
            outcomes = run(pool)
    assert [outcome.status for outcome in outcomes] == ["written", "failed", "written", "failed", "written"]
    assert outcomes[2].target.read_bytes() == hdrcodec.encode(hdrcodec.read("shoot/b.PFM"), quality=50)


def test_a_terminal_gets_a_progress_bar(shoot):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "hdrcodec", "encode", "shoot/day 2", "--out-dir", "out"], stderr=theirs, check=True
    )
    assert b"####] 1/1" in os.read(ours, 999)
    os.close(ours), os.close(theirs)


def test_max_size_finds_the_best_quality_that_fits(command, room):
    hdrcodec.write("scene.exr", room)
    assert command("encode", "scene.exr", "out.jpg", "--max-size", "12k")[0] == 0
    assert 11_500 < Path("out.jpg").stat().st_size <= 12_000
    status, _, err = command("encode", "scene.exr", "tiny.jpg", "--max-size", "100")
    assert (status, "even quality 1 takes" in err, Path("tiny.jpg").exists()) == (1, True, False)


def test_the_report_in_a_browser(command, room, tmp_path):
    require("chromium")
    name = "<img src=x onerror=document.write(6*7)>&.jpg"
    hdrcodec.write("scene.exr", room)
    hdrcodec.write(name, room)
    assert command("compare", "scene.exr", name, "--report", "page.html")[0] == 0
    page = Path("page.html").read_text()
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)
    Path("dark.html").write_text(
        page
        + "<script>setTimeout(() => { exposure.value = -4; exposure.dispatchEvent(new Event('input')) }, 900)</script>"
    )

    def browse(file):
        flags = "--headless --disable-gpu --disable-quic --no-first-run"
        flags += " --disable-background-networking --disable-component-update"
        flags += " --disable-sync --window-size=1000,900 --virtual-time-budget=5000 --dump-dom --screenshot=shot.png"
        flags += " --no-sandbox" * (os.geteuid() == 0)
        arguments = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / file).as_uri()]
        dom = subprocess.run(
            arguments, capture_output=True, text=True, check=True, timeout=120, env=PLAIN_ENVIRONMENT
        ).stdout
        with Image.open("shot.png") as shot:
            return dom, np.asarray(shot.convert("L"))[200:480].reshape(280, 2, 500).mean(axis=(0, 2))

    (dom, usual), (_, dark) = browse("page.html"), browse("dark.html")
    assert "<figcaption>&lt;img src=x" in dom
    assert f"{pu_psnr(room, hdrcodec.read(name)):.2f} dB" in dom
    assert (usual > 1.8 * dark).all()
