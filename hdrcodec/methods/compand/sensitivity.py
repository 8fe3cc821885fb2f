"""How visible an error of one code is in each block of a base, once it is expanded."""

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.visibility import squared_visibility
from hdrcodec.core.kernels.pointwise import mix
from hdrcodec.core.planes import block_means
from hdrcodec.methods.compand.compressor import Draft

# The base is looked at too. Shadows that it lifts would turn blocky if only the HDR image counted.
_LEAST_PER_CODE = 0.7


def block_sensitivity(draft: Draft) -> Floats:
    """Squared PU21 error per squared code: components x block rows x block columns."""

    colours = draft.companding.colours

    def at(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
        planes = draft.space.forward(draft.pixels.grid(rows, columns))
        weights = (
            squared_visibility(planes) if len(planes) == 1 else mix(squared_visibility(planes), colours.error_spread)
        )
        gains, offsets = draft.maps.near(rows, columns)
        weights[0] *= np.square(draft.companding.curve.code_size((colours.level(planes) - offsets) / gains) * gains)
        return weights

    blocks = block_means(at, *draft.pixels.shape[:2])
    blocks[0] = np.maximum(blocks[0], _LEAST_PER_CODE**2)
    return blocks
