import numpy as np
import pytest
from support import pu_psnr, view

import hdrcodec


@pytest.mark.parametrize("operator", ["subband", "adaptive", "multiscale"])
@pytest.mark.parametrize("method", ["sidecar", "gainmap"])
def test_an_operator_can_make_the_base(room, operator, method):
    data = hdrcodec.encode(room, method=method, operator=operator)
    assert np.std(view(data) - hdrcodec.tonemap(room, operator).astype(float)) < 3
    assert pu_psnr(room, hdrcodec.decode(data)) > 27
