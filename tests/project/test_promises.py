"""The released interface still stands, and nothing else has become public by accident."""

import inspect
import re
from operator import attrgetter

import pytest
from support import ROOT

import hdrcodec
from hdrcodec import HdrCodecError

LINES = (ROOT / "tests/released_interface.txt").read_text().splitlines()[1:]
RELEASED = {name: words.split() for name, _, words in (line.partition(":") for line in LINES)}


def of_kind(kind):
    return [(name.removeprefix(kind), words) for name, words in RELEASED.items() if name.startswith(kind)]


def test_the_public_names_are_the_released_ones():
    public = [
        *hdrcodec.__all__,
        *(f"{part}.{name}" for part in ("camera", "video") for name in getattr(hdrcodec, part).__all__),
    ]
    assert sorted(public) == sorted(name for name in RELEASED if " " not in name)


@pytest.mark.parametrize("name", [name for name, words in RELEASED.items() if words and " " not in name])
def test_arguments(name):
    positional, _, keywords = (part.split() for part in " ".join(RELEASED[name]).partition("*"))
    signature = inspect.signature(attrgetter(name)(hdrcodec))
    assert list(signature.parameters)[: len(positional)] == positional
    assert signature.parameters.keys() >= set(keywords)
    signature.bind(*positional, **dict.fromkeys(keywords))  # fails if something new is required


@pytest.mark.parametrize(("operator", "parameters"), of_kind("operator "))
def test_operators(operator, parameters):
    for parameter in parameters:
        with pytest.raises(HdrCodecError) as refusal:
            hdrcodec.tonemap([[1.0]], operator, **{parameter: "nonsense"})
        assert "has no parameter" not in str(refusal.value)


@pytest.mark.parametrize(("name", "flags"), of_kind("command "))
def test_flags(command, name, flags):
    assert set(re.findall(r"--?[a-z][a-z-]*", command(name, "--help")[1])) >= set(flags)


@pytest.mark.parametrize(("name", "flags"), of_kind("command "))
def test_a_shortened_flag_stays_unambiguous(command, name, flags):
    for flag in flags:
        shortest = next(
            flag[:n]
            for n in range(3, 30)
            if flag[:n] == flag or sum(f.startswith(flag[:n]) for f in [*flags, "--help"]) == 1
        )
        assert "ambiguous" not in command(name, shortest)[2], shortest
