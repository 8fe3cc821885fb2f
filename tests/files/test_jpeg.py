"""The JPEG writer and reader against libjpeg."""

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import DCT_BASIS, random

from hdrcodec import Limits
from hdrcodec.core.kernels import dct
from hdrcodec.files.jpeg.quantisation import Quantisation, uniform_quantisation
from hdrcodec.files.jpeg.reader import cut_into_bands, read_rgb
from hdrcodec.files.jpeg.writer import write_jpeg, write_progressive


@pytest.mark.parametrize(("shape", "busy"), [((5, 9), 1.0), ((64, 80), 0.1), ((1600, 1400), 1e-6)])
def test_libjpeg_reads_the_levels_that_were_written(shape, busy):
    """The last case has a run of empty blocks too long for one symbol."""
    rng = np.random.default_rng(3)
    blocks = dct.Blocks.empty(1, *(-(-side // 8) for side in shape))
    blocks.coefficients[:] = rng.integers(-6, 7, blocks.coefficients.shape) * (
        rng.random(blocks.coefficients.shape) < busy
    )
    blocks.ends[:] = ((blocks.coefficients != 0) * np.arange(64)).max(axis=3)
    steps = rng.integers(1, 6, (1, 64)).astype(np.float32)
    natural = (blocks.coefficients[0][..., np.argsort(dct.ZIGZAG)] * steps[0]).reshape(*blocks.ends.shape[1:], 8, 8)
    expected = (
        (DCT_BASIS.T @ natural @ DCT_BASIS + 128).swapaxes(1, 2).reshape(len(natural) * 8, -1)[: shape[0], : shape[1]]
    )
    assert abs(imagecodecs.jpeg8_decode(bytes(write_progressive(blocks, steps, *shape))) - expected).max() <= 1


@pytest.mark.parametrize("shape", [(1, 5, 9), (3, 90, 41)])
def test_baseline_and_progressive_scans_hold_the_same_picture(shape):
    codes = random(*shape, low=0, high=255)
    quantisation = Quantisation(
        np.full((shape[0], 64), 9, np.float32), np.zeros((shape[0], -(-shape[1] // 8), -(-shape[2] // 8)), np.float32)
    )
    files = [
        bytes(write_jpeg(lambda a, b: codes[:, a:b].copy(), shape[1:], quantisation, effort))
        for effort in ("fast", "default", "thorough")
    ]
    assert b"\xff\xc0" in files[0][:250]
    assert len({imagecodecs.jpeg8_decode(data).tobytes() for data in files}) == 1


@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize("channels", [1, 3])
def test_decoding_in_bands_changes_nothing(effort, channels):
    codes = random(channels, 2501, 2003, low=100, high=130)
    picture = write_jpeg(
        lambda a, b: codes[:, a:b].copy(), (2501, 2003), uniform_quantisation((2501, 2003, channels), 20), effort
    )
    assert len(cut_into_bands(picture)) > 8
    assert_array_equal(read_rgb(picture, Limits()), np.atleast_3d(imagecodecs.jpeg8_decode(bytes(picture))))
