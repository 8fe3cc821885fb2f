"""ICC profiles that one matrix and one curve do not describe. Little CMS applies them."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile, colorants, has_matrix, is_grey, parse_icc, unpack_tags
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.errors import wrapping_errors
from hdrcodec.core.frozen import frozen

_TABLES = {b"A2B0", b"A2B1", b"D2B0", b"D2B1"}
_RELATIVE_COLORIMETRIC = 1
_PROBES = np.array([list(product(np.linspace(0, 1, 5), repeat=3))])
_SAME_WITHIN = 5e-3  # of white


@frozen
class LookupProfile:
    icc: bytes
    primaries: Primaries = "rec2020"  # of the light that it gives

    def xyz(self, signal: ArrayLike) -> Floats:
        """Adapted to D50. `signal` is height x width x 1 or 3."""
        import imagecodecs

        colours = np.broadcast_to(signal, (*np.shape(signal)[:2], 3))
        with wrapping_errors("the ICC profile cannot be applied"):
            xyz = imagecodecs.cms_transform(
                np.ascontiguousarray(colours[..., 1] if is_grey(self.icc) else colours, np.float32),
                self.icc,
                imagecodecs.cms_profile("xyz"),
                colorspace="gray" if is_grey(self.icc) else "rgb",
                outcolorspace="xyz",
                outdtype=np.float32,
                planar=False,
                intent=_RELATIVE_COLORIMETRIC,
            )
            return np.asarray(xyz, np.float32).reshape(colours.shape)

    def light(self, signal: ArrayLike) -> Floats:
        """With as many channels as `signal`."""
        xyz, matrix = self.xyz(signal), np.linalg.inv(colorants(self.primaries)).astype(np.float32)
        return xyz[..., 1:2] if np.shape(signal)[2] == 1 else np.einsum("...c,rc->...r", xyz, matrix)


def needs_lookup(icc: bytes) -> bool:
    """Whether it has tables, which prevail over a matrix, or a curve for each channel, or a curve that gives L*."""
    tags = unpack_tags(icc)
    curves = {tags[name] for name in (b"rTRC", b"gTRC", b"bTRC") if name in tags}
    return bool(tags.keys() & _TABLES) or len(curves) > 1 or (is_grey(icc) and icc[20:24] == b"Lab ")


def exact_profile(icc: bytes) -> IccProfile | LookupProfile:
    """The matrix and curve, unless they are missing or give other colours than the whole profile does."""
    if not needs_lookup(icc):
        return parse_icc(icc)
    probes = _PROBES[..., 1:2] if is_grey(icc) else _PROBES
    if not has_matrix(icc):
        LookupProfile(icc).light(probes)  # so that a damaged profile is found before any pixels are decoded
        return LookupProfile(icc)
    simple = parse_icc(icc)
    whole = LookupProfile(icc, simple.primaries)
    return simple if np.abs(whole.light(probes) - simple.linear(probes)).max() < _SAME_WITHIN else whole
