"""What an EXR header says of its colour."""

from typing import Any

from hdrcodec.core.colour.icc import ADOBE_GAMMA, IccProfile, power_curve
from hdrcodec.core.colour.primaries import Primaries, chromaticities, identify
from hdrcodec.core.errors import warn
from hdrcodec.files.signals import Tags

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


def tags_of(header: dict[str, Any], *, is_overridden: bool) -> Tags:
    """The ID prevails over the chromaticities, which programs are apt to copy after they have ceased to be true."""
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
