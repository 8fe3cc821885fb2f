"""Runs the examples in the README and docs/, and follows the links of every page."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from making import make_example_inputs
from support import ROOT

import hdrcodec

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ALL_PAGES = [*PAGES, ROOT / "CHANGELOG.md"] + [
    page for folder in ("spec", "formats", "conformance_images", "web") for page in (ROOT / folder).glob("*.md")
]


def examples(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture
def inputs(command, room):
    """The files that the examples name."""
    make_example_inputs(room[40:160, 100:260])


@pytest.mark.subprocess
@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(command, page):
    for language, text in examples(page):
        if language == "python":  # in a process of its own, so that it has to import and register what it uses
            result = subprocess.run([sys.executable, "-c", text], capture_output=True, text=True, check=False)
            assert (result.returncode, result.stderr) == (0, ""), text
        elif language == "toml":
            Path("profile.toml").write_text(text)
            np.testing.assert_array_equal(
                *(hdrcodec.camera.develop("scene.exr", profile=p) for p in ("profile.toml", "full-frame"))
            )
        else:
            for program, *words in (shlex.split(line, comments=True) for line in text.splitlines()):
                status, _, said = (0, "", "") if program == "pip" else command(*words)
                assert (status, "approximately" in said if "edited.png" in words else not said) == (0, True), words


def test_the_examples_are_found():
    """A page whose examples the pattern misses is left out above without a word."""
    assert {language for page in PAGES for language, _ in examples(page)} == {"sh", "python", "toml"}
    assert examples(ROOT / "README.md")


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!https:)([\w./-]*)#?([\w-]*)\)", re.sub(r"(?m)^    .*", "", page.read_text("utf-8"))
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]
