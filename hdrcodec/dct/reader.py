"""Decodes a JPEG's samples with libjpeg."""

import numpy as np

from hdrcodec.arrays import Bytes
from hdrcodec.containers.jpeg import APP0, APP14, Jpeg
from hdrcodec.errors import HdrCodecError, blaming
from hdrcodec.limits import Limits


def read_samples(jpeg: Jpeg, limits: Limits) -> Bytes:
    """Height x width x components, without colour conversion: a trip through RGB would round and clip."""
    import imagecodecs

    limits.check(jpeg.width, jpeg.height)
    components = len(jpeg.component_ids)
    if jpeg.precision != 8 or components not in (1, 3):
        raise HdrCodecError(f"need an 8-bit grey or RGB JPEG; this has {components} channels of {jpeg.precision} bits")
    space = "GRAY" if components == 1 else "YCBCR" if jpeg.is_ycbcr else "RGB"
    bare = jpeg.without(lambda segment: segment.marker not in (APP0, APP14))
    with blaming("the JPEG data is damaged"):
        return np.atleast_3d(imagecodecs.jpeg8_decode(bytes(bare), outcolorspace=space))
