"""How visible an error of one code is in each block of a base, once it is expanded."""

import numpy as np
from numpy.typing import NDArray

from hdrcodec._kernels.pointwise import mix
from hdrcodec.arrays import Floats
from hdrcodec.colour.visibility import squared_visibility
from hdrcodec.methods.compand.compressor import Base
from hdrcodec.planes import block_means

# The base is looked at too. Shadows that it lifts would turn blocky if only the HDR image counted.
_LEAST_PER_CODE = 0.7


def block_sensitivity(base: Base) -> Floats:
    """Squared PU21 error per squared code: components x block rows x block columns."""

    cell = base.companding.control.window.first_factor

    def at(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
        weights = squared_visibility(base.space.forward(base.pixels[rows].take(columns, axis=1)))
        if len(weights) == 3:
            weights = mix(weights, base.companding.palette.error_spread)
        code_size = base.companding.curve.code_size(base.compressed[rows].take(columns, axis=1))
        weights[0] *= np.square(code_size * base.finest_gain[rows // cell].take(columns // cell, axis=1))
        return weights

    blocks = block_means(at, *base.pixels.shape[:2])
    blocks[0] = np.maximum(blocks[0], _LEAST_PER_CODE**2)
    return blocks
