"""Recognises the ICC profiles that stand for PQ or HLG."""

import re
from contextlib import suppress

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.cicp import HDR_TRANSFERS, PRIMARIES_BY_CODE, TRANSFERS_BY_CODE
from hdrcodec.core.colour.icc import (
    SIGNALS,
    code_points,
    description,
    has_matrix,
    is_grey,
    parse_icc,
    primaries_of,
    stated_primaries,
)
from hdrcodec.core.colour.icc_lookup import LookupProfile, needs_lookup
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.colour.transfer import PQ_PEAK, hlg_to_scene, pq_to_linear
from hdrcodec.core.errors import HdrCodecError

_NAME = re.compile(rb"(?<![A-Z])(?:Pe?Q|ST.?2084|(HLG))(?![A-Z])")  # PeQ is libjxl's spelling
# An HLG curve gives scene light, or includes the reference display's gamma.
_CURVES = (
    ("pq", pq_to_linear(SIGNALS) / PQ_PEAK),
    ("hlg", hlg_to_scene(SIGNALS)),
    ("hlg", hlg_to_scene(SIGNALS) ** 1.2),
)
_MIDDLE = 102  # a signal of 0.4, which lies below any white
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.04, 3e-4  # of a short table of 16 bits


def hdr_signal(icc: bytes) -> tuple[str, Primaries | None] | None:
    """PQ or HLG and its primaries, if the profile's code points, its curve or its name stand for one."""
    points = code_points(icc)
    if points and (transfer := TRANSFERS_BY_CODE.get(points[1])) in HDR_TRANSFERS:
        return str(transfer), PRIMARIES_BY_CODE.get(points[0]) or stated_primaries(icc)
    with suppress(HdrCodecError):
        if found := _by_curve(icc):
            return found
    # The curve may be only a fallback for SDR screens. Without code points, the name is then all there is.
    name = description(icc)
    if points or not (named := _NAME.search(name)):
        return None
    return "hlg" if named[1] else "pq", stated_primaries(icc) or ("p3" if b"P3" in name else None)


def transfer_of_curve(light: Doubles) -> str | None:
    """`light` is at `SIGNALS`. Some makers put white below the signal's peak, and may clip the curve there."""
    for name, curve in _CURVES:
        steps = slice(_MIDDLE, _MIDDLE + 16)
        wanted = curve * max(float(light[steps].sum() / curve[steps].sum()), 1)
        if np.allclose(light.clip(0, 1), wanted.clip(0, 1), _RELATIVE_ERROR, _ABSOLUTE_ERROR):
            return name
    return None


def _by_curve(icc: bytes) -> tuple[str, Primaries | None] | None:
    if has_matrix(icc) and (transfer := transfer_of_curve(parse_icc(icc).linear(SIGNALS))):
        return transfer, stated_primaries(icc)
    if not needs_lookup(icc):
        return None
    profile = LookupProfile(icc)
    greys = profile.light(SIGNALS[None, :, None]).ravel().astype(np.float64)
    if (transfer := transfer_of_curve(greys)) is None:
        return None
    brightest = np.flatnonzero(greys < 0.99)[-1]
    corners = profile.xyz(np.eye(3)[None] * SIGNALS[brightest])[0].T / greys[brightest]
    return transfer, None if is_grey(icc) else primaries_of(corners)
