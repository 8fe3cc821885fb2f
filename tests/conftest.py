from pathlib import Path

import pytest
from room import render
from support import waves

import hdrcodec
from hdrcodec.cli import main


@pytest.fixture(scope="session")
def room():
    pixels = render(300, 200, samples=2)
    pixels.flags.writeable = False
    return pixels


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capfd.readouterr())

    return run


@pytest.fixture
def shoot(command):
    """Three good files, a bad one, and two with one name."""
    Path("shoot/day 2").mkdir(parents=True)
    for seed, name in enumerate(["a.exr", "A.hdr", "b.PFM", "day 2/c.exr"]):
        hdrcodec.write(Path("shoot", name), waves(20, 30, seed))
    Path("shoot/bad.exr").write_bytes(b"not an image")
    Path("shoot/notes.txt").write_text("not for us")
