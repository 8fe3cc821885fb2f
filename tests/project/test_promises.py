"""The released interface still stands, and nothing else has become public by accident."""

import inspect
import re
from configparser import ConfigParser
from operator import attrgetter

import pytest
from support import ROOT

import hdrcodec
from hdrcodec import HdrCodecError

RELEASES = ConfigParser()
RELEASES.optionxform = str
RELEASES.read(ROOT / "tests/released_interface.txt")
NAMES = list(dict.fromkeys(name for release in RELEASES.values() for name in release))


def additions(name):
    return [release[name] for release in RELEASES.values() if name in release]


def of_kind(kind):
    return [name.removeprefix(kind) for name in NAMES if name.startswith(kind)]


def words(name):
    return " ".join(additions(name)).split()


def test_this_version_is_the_last_listed():
    assert [name for name in RELEASES.sections() if name != "unreleased"][-1] == hdrcodec.__version__
    assert f"\n## {hdrcodec.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def test_the_public_names_are_the_released_ones():
    public = [
        *hdrcodec.__all__,
        *(f"{part}.{name}" for part in ("camera", "video") for name in getattr(hdrcodec, part).__all__),
    ]
    assert sorted(public) == sorted(name for name in NAMES if " " not in name)


@pytest.mark.parametrize("name", [name for name in NAMES if " " not in name and words(name)])
def test_arguments(name):
    signature = inspect.signature(attrgetter(name)(hdrcodec))
    first, *later = additions(name)
    positional, _, keywords = (part.split() for part in first.partition("*"))
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(keywords))  # fails if something new is required
    named = {each.name for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD}
    assert named == {*positional, *keywords, *" ".join(later).split()} - {"*"}


@pytest.mark.parametrize("operator", of_kind("operator "))
def test_operators(operator):
    for parameter in words(f"operator {operator}"):
        with pytest.raises(HdrCodecError) as refusal:
            hdrcodec.tonemap([[1.0]], operator, **{parameter: "nonsense"})
        assert "has no parameter" not in str(refusal.value)


def test_the_commands_are_the_released_ones(command):
    listed = command("nonsense")[2].partition("choose from")[2].partition(")")[0]
    assert sorted(re.findall(r"[a-z]+", listed)) == sorted(of_kind("command "))


@pytest.mark.parametrize("name", of_kind("command "))
def test_flags(command, name):
    headings = re.findall(r"^  (-.*?)(?:  |$)", command(name, "--help")[1], re.MULTILINE)
    assert set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(headings))) == {"-h", "--help", *words(f"command {name}")}


@pytest.mark.parametrize("name", of_kind("command "))
def test_a_shortened_flag_stays_unambiguous(command, name):
    flags = ["--help"]
    for added in additions(f"command {name}"):
        flags += added.split()
        for flag in added.split():
            shortest = next(
                flag[:n] for n in range(3, 30) if flag[:n] == flag or sum(f.startswith(flag[:n]) for f in flags) == 1
            )
            assert "ambiguous" not in command(name, shortest)[2], shortest
