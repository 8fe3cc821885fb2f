"""How visible an error of one code is in each block of a base, once it is expanded."""

import numpy as np

from hdrcodec._kernels.pointwise import mix
from hdrcodec.arrays import Floats
from hdrcodec.colour.logspace import TO_YCC, affine
from hdrcodec.colour.visibility import squared_visibility
from hdrcodec.methods.compand.compressor import Base
from hdrcodec.threads import over_strips

# Each row: how much of a unit error in Y, Cb or Cr reaches the mean square of R, G and B.
_SPREAD = affine(np.linalg.inv(TO_YCC).T ** 2 / 3)


def block_sensitivity(base: Base) -> Floats:
    """Squared PU21 error per squared code: components x block rows x block columns."""
    height, width, channels = base.pixels.shape
    # Four pixels stand for a block: one at the centre of each cell of the gain map.
    rows, columns = (np.minimum(np.arange(-(-side // 8) * 2) * 4 + 2, side - 1) for side in (height, width))
    blocks = np.empty((channels, len(rows) // 2, len(columns) // 2), np.float32)

    def strip(top: int, bottom: int) -> None:
        down = rows[2 * top : 2 * bottom]
        weights = squared_visibility(base.space.forward(base.pixels[down].take(columns, axis=1)))
        if channels == 3:
            weights = mix(weights, _SPREAD)
            weights[1:] /= np.float32(base.companding.palette.saturation**2)
        code_size = base.companding.curve.code_size(base.compressed[down].take(columns, axis=1))
        weights[0] *= np.square(code_size * base.finest_gain[down // 4].take(columns // 4, axis=1))
        pairs = weights[:, 0::2] + weights[:, 1::2]
        blocks[:, top:bottom] = (pairs[..., 0::2] + pairs[..., 1::2]) / 4

    over_strips(strip, blocks.shape[1], 2 * width)
    return blocks
