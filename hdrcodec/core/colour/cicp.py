"""The code points by which ITU-T H.273 names primaries and transfer functions."""

from hdrcodec.core.colour.primaries import Primaries

_D65, _ILLUMINANT_C = (0.3127, 0.3290), (0.310, 0.316)
_SMPTE_C = (0.63, 0.34, 0.31, 0.595, 0.155, 0.07, *_D65)
PRIMARIES_BY_CODE: dict[int, Primaries] = {
    1: "rec709",
    4: (0.67, 0.33, 0.21, 0.71, 0.14, 0.08, *_ILLUMINANT_C),
    5: (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, *_D65),
    6: _SMPTE_C,
    7: _SMPTE_C,
    9: "rec2020",
    10: "xyz",
    11: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.314, 0.351),
    12: "p3",
    22: (0.63, 0.34, 0.295, 0.605, 0.155, 0.077, *_D65),
}
TRANSFERS_BY_CODE = {1: "srgb", 6: "srgb", 8: "linear", 13: "srgb", 14: "srgb", 15: "srgb", 16: "pq", 18: "hlg"}
UNSPECIFIED = (0, 2)
HDR_TRANSFERS = {"pq": 16, "hlg": 18}
SRGB_TRANSFER, REC2020_MATRIX = 13, 9


def code_of(primaries: Primaries) -> int | None:
    return next((code for code, known in PRIMARIES_BY_CODE.items() if known == primaries), None)
