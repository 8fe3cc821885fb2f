"""What an EXR header says of its pictures: their layers, which is the main one, and their colour space."""

import re
from typing import Any

from hdrcodec.core.colour.icc import ADOBE_GAMMA, IccProfile, power_curve
from hdrcodec.core.colour.primaries import Primaries, chromaticities, identify
from hdrcodec.core.errors import HdrCodecError, listed, warn
from hdrcodec.core.frozen import frozen
from hdrcodec.files.colour_encoding import Tags

_COLOUR_SETS = (("R", "G", "B"), ("r", "g", "b"), ("red", "green", "blue"), ("Y", "RY", "BY"))
# What renderers call the beauty pass, with the likeliest first, and what they call the other passes.
_BEAUTY = (
    "composite.combined", "combined", "beauty", "finalimage", "final",
    "rgba", "rgb", "rgb_color", "image", "ci", "c", "main", "color", "colour",
)  # fmt: skip
_PASS = re.compile(
    r"(?i)(?<![a-z])(?:ao|n|p|z|uv|id|env)(?![a-z])|occlusion|albedo|diff|gloss|spec|trans|emi[st]|normal|position"
    r"|depth|mist|shadow|crypto|vector|motion|denois|direct|reflect|refract|volume|sss|matte|mask"
)
_UNNAMED, _UNKNOWN, _OTHER_PASS, _DATA = -1, len(_BEAUTY), len(_BEAUTY) + 1, len(_BEAUTY) + 2
# The Color Interop Forum's IDs are a transfer, primaries and "scene" or "display", joined by underscores.
_PRIMARIES = {
    "rec709": "rec709",
    "p3d65": "p3",
    "rec2020": "rec2020",
    "adobergb": "adobe-rgb",
    "ap0": "aces",
    "ap1": "acescg",
    "ciexyzd65": "xyz",
}
_TRANSFERS = {"lin": "linear", "srgb": "srgb", "srgbx": "srgb", "srgbe": "srgb", "pq": "pq", "hlg": "hlg"}
_GAMMAS = {"g18": 1.8, "g22": 2.2, "g24": 2.4, "g26": 2.6}


@frozen
class Layer:
    part: int
    channels: list[str]
    alpha: str  # the name that its alpha would have
    rank: int  # the lower, the likelier it is to be the main picture


def layers_of(headers: list[dict[str, Any]]) -> dict[str, Layer]:
    """The layers by name, with the main one first."""
    found = []
    for index, header in enumerate(headers):
        groups: dict[str, list[str]] = {}
        for channel in header["channels"]:
            layer, dot, name = channel.name.rpartition(".")
            groups.setdefault(layer + dot, []).append(name)
        for prefix, present in groups.items():
            colour = next((names for names in _COLOUR_SETS if set(names) <= set(present)), None)
            main = colour or (("Y",) if "Y" in present and "X" not in present else ())
            label = ".".join(dict.fromkeys(filter(None, (header.get("name") if len(headers) > 1 else "", prefix[:-1]))))
            alpha = next((name for name in ("A", "a", "alpha") if name in present and len(present) > 1), "A")
            others = [name for name in present if name not in main and (name != alpha or len(present) == 1)]
            if main:
                is_shared = alpha not in present and groups.get("") == ["A"]
                own_alpha = "A" if is_shared else prefix + alpha
                picture = Layer(index, [prefix + name for name in main], own_alpha, _rank(label))
                place = picture.rank if colour else max(picture.rank, _UNKNOWN - 1)  # colour comes before a bare Y
                found.append(((place, prefix != "", not colour), label or "default", picture))
            for name in others:
                own = label if label and not main and len(others) == 1 else f"{label}.{name}".lstrip(".")
                found.append(((_DATA, False, False), own, Layer(index, [prefix + name], "", _DATA)))
    return {label: layer for _, label, layer in sorted(found, key=lambda entry: entry[0])}


def chosen_layer(layers: dict[str, Layer], name: str | None) -> str:
    names = ", ".join(layers)
    if name is not None:
        matches = [name] if name in layers else [other for other in layers if other.endswith("." + name)]
        if len(matches) != 1:
            raise HdrCodecError(f"the EXR file has no single layer {name!r}; it has {names}")
        return matches[0]
    first = next(iter(layers))
    if layers[first].rank == _DATA and len(layers) > 1:
        raise HdrCodecError(f"the EXR file has no RGB or Y picture; choose a --layer from {names}")
    return first


def warn_of_a_guess(layers: dict[str, Layer]) -> None:
    first, *others = (name for name, layer in layers.items() if layer.rank != _DATA or len(layers) == 1)
    if others and layers[first].rank >= _UNKNOWN:
        warn(f"no layer is named as the beauty pass, so {first} was read and not {listed(others)}; see --layer")


def tags_of(header: dict[str, Any], *, is_overridden: bool) -> Tags:
    """colorInteropID prevails over the chromaticities, which programs often copy after converting the pixels."""
    if header.get("acesImageContainerFlag") == 1:
        return Tags("linear", "aces", premultiplied=True)
    name = str(header.get("colorInteropID") or "unknown")
    curve, gamut, *_ = [*name.rpartition(":")[2].split("_"), ""]
    transfer: str | IccProfile | None = _TRANSFERS.get(curve)
    if curve in _GAMMAS:
        transfer = power_curve(ADOBE_GAMMA if gamut == "adobergb" else _GAMMAS[curve])
    if transfer and gamut in _PRIMARIES:
        return Tags(transfer, _PRIMARIES[gamut], premultiplied=True)
    if name not in ("unknown", "data") and not is_overridden:
        warn(f"the colour space {name!r} is unknown, and is ignored; --transfer and --primaries say what it is")
    return Tags("linear", identify(header["chromaticities"]) if "chromaticities" in header else None, True)


def colour_attributes(primaries: Primaries) -> dict[str, Any]:
    gamut = next((gamut for gamut, ours in _PRIMARIES.items() if ours == primaries), None)
    return {"chromaticities": chromaticities(primaries)} | ({"colorInteropID": f"lin_{gamut}_scene"} if gamut else {})


def _rank(label: str) -> int:
    name = re.sub(r"(?:^|[._])(?:left|right)$", "", label.lower())  # a stereo view
    if not name:
        return _UNNAMED
    ranks = (rank for rank, beauty in enumerate(_BEAUTY) if name == beauty or name.endswith("." + beauty))
    return next(ranks, _OTHER_PASS if _PASS.search(name.rpartition(".")[2]) else _UNKNOWN)
