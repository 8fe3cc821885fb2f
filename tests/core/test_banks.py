import numpy as np
import pytest
from numpy.testing import assert_allclose

from hdrcodec.core.subbands.banks import BANKS


@pytest.mark.parametrize("name", BANKS)
@pytest.mark.parametrize("shape", [(1, 5), (37, 50)])
def test_every_bank_reconstructs(name, shape):
    plane = np.float32(np.random.default_rng(0).random(shape))
    low, kept = plane, []
    for level in range(5):
        low, bands = BANKS[name].split(low, level)
        kept.append(bands)
    for level in reversed(range(5)):
        low = BANKS[name].merge(low, kept[level], level)
    assert_allclose(low, plane, atol=0.015 if name == "qmf" else 1e-5)  # the QMF is only nearly perfect
