"""How visible an error of one code is in each block of a base, once it is expanded."""

import numpy as np
from numpy.typing import NDArray

from hdrcodec._kernels.pointwise import mix
from hdrcodec.arrays import Floats
from hdrcodec.colour.logspace import ERROR_SPREAD
from hdrcodec.colour.visibility import squared_visibility
from hdrcodec.methods.compand.compressor import Base
from hdrcodec.planes import block_means


def block_sensitivity(base: Base) -> Floats:
    """Squared PU21 error per squared code: components x block rows x block columns."""

    cell = base.companding.control.window.first_factor

    def at(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
        weights = squared_visibility(base.space.forward(base.pixels[rows].take(columns, axis=1)))
        if len(weights) == 3:
            weights = mix(weights, ERROR_SPREAD)
            weights[1:] /= np.float32(base.companding.palette.saturation**2)
        code_size = base.companding.curve.code_size(base.compressed[rows].take(columns, axis=1))
        weights[0] *= np.square(code_size * base.finest_gain[rows // cell].take(columns // cell, axis=1))
        return weights

    return block_means(at, *base.pixels.shape[:2])
