"""Camera profiles: small TOML files."""

import codecs
import tomllib
from dataclasses import dataclass, fields
from difflib import get_close_matches
from importlib.resources import files
from typing import Any

import numpy as np

from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, check_choice, check_range, check_whole, error_context
from hdrcodec.core.kernels.develop import BAYER_PATTERNS
from hdrcodec.methods.plan import LOOKS

BUILT_IN = ("full-frame", "compact")


@dataclass(frozen=True, kw_only=True)
class CameraProfile:
    name: str
    bits: int
    pattern: str
    black_level: int
    full_well: float
    read_noise: float
    base_iso: int
    white_balance: list[float]
    colour_matrix: list[list[float]]
    method: str
    quality: int
    rounds: int
    look: str
    screen: bool

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not 0 < len(self.name) <= 100:
            raise OptionError("name must be text of 1 to 100 characters")
        check_whole("bits", self.bits, 10, 16)
        check_choice("sensor pattern", self.pattern, BAYER_PATTERNS)
        check_whole("black_level", self.black_level, 0, 2 ** (self.bits - 2))
        check_range("full_well", self.full_well, 100, 1e7)
        check_range("read_noise", self.read_noise, 0, 1000)
        check_whole("base_iso", self.base_iso, 1, 65535)
        _check_numbers("white_balance", self.white_balance, (3,), 0.1, 10)
        _check_numbers("colour_matrix", self.colour_matrix, (3, 3), -8, 8)
        if np.abs(np.sum(self.colour_matrix, axis=1) - 1).max() > 0.02 or abs(np.linalg.det(self.colour_matrix)) < 0.01:
            raise OptionError("colour_matrix must be invertible, and each of its rows must sum to 1")
        check_choice("method", self.method, ("compand", "sidecar"))
        check_whole("quality", self.quality, 1, 100)
        check_whole("rounds", self.rounds, 1, 16)
        check_choice("look", self.look, LOOKS)
        if not isinstance(self.screen, bool):
            raise OptionError(f"screen must be true or false, not {self.screen!r}")


def _check_numbers(name: str, values: Any, shape: tuple[int, ...], low: float, high: float) -> None:
    array = np.array(values, object)
    if array.shape != shape:
        raise OptionError(f"{name} must be {' x '.join(map(str, shape))} numbers")
    for value in array.flat:
        check_range(name, value, low, high)


def load_profile(source: storage.PathLike) -> CameraProfile:
    """A built-in profile's name, or a file. Keys that a file leaves out are those of the first built-in one."""
    if source in BUILT_IN:
        return CameraProfile(**_built_in(str(source)))
    with error_context(storage.name_of(source)):
        return parse_profile(storage.load(source))


def parse_profile(data: bytes) -> CameraProfile:
    try:
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
        given = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise HdrCodecError(f"not a TOML file in UTF-8 ({error})") from error
    if not given:
        raise HdrCodecError("the profile is empty")
    known = [field.name for field in fields(CameraProfile)]
    for key in given.keys() - known:
        raise HdrCodecError(
            f"unknown profile key {key!r}; did you mean {' or '.join(get_close_matches(key, known) or known)}?"
        )
    settings: dict[str, Any] = {**_built_in(BUILT_IN[0]), "name": "Custom", **given}
    for key, in_its_case in (("pattern", str.upper), ("method", str.lower), ("look", str.lower)):
        settings[key] = in_its_case(settings[key].strip()) if isinstance(settings[key], str) else settings[key]
    try:
        return CameraProfile(**settings)
    except OptionError as error:
        raise HdrCodecError(str(error)) from error  # the file is at fault, not the call


def _built_in(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"profiles/{name}.toml").read_text("utf-8"))
