"""What a PQ file says of its own brightness."""

import struct

import numpy as np
import pytest
from making import written

from hdrcodec import HdrCodecWarning, HdrImage


def png_levels(data):
    assert data.index(b"cLLI") < data.index(b"IDAT")
    return [level / 10_000 for level in struct.unpack_from(">II", data, data.index(b"cLLI") + 4)]


@pytest.mark.parametrize("shape", [(700, 400, 3), (5, 7)])
def test_png_has_the_greatest_and_the_mean_of_the_brightest_channel(shape):
    pixels = np.random.default_rng(1).lognormal(-2, 1, shape).astype(np.float32)
    brightest = np.atleast_3d(pixels).max(axis=2) * 203.0
    assert png_levels(written(pixels, "png")) == pytest.approx([brightest.max(), brightest.mean()], rel=1e-5)


def test_light_levels_are_of_the_file_and_not_of_the_source():
    red = HdrImage(np.full((2, 2, 3), (1.0, 0, 0)))
    assert png_levels(written(red, "png", to_primaries="rec2020")) == pytest.approx([0.6274 * 203] * 2, rel=1e-3)
    with pytest.warns(HdrCodecWarning, match="clipped"):
        assert png_levels(written(np.array([[1000.0, 0]]), "png")) == pytest.approx([10_000, 5000])


def test_hlg_has_no_light_levels():
    assert b"cLLI" not in written(np.ones((2, 2, 3)), "png", to_transfer="hlg")
