import pytest
from room import render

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
