"""The JPEG writer and reader against libjpeg."""

import io

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from support import DCT_BASIS, nonzero_bits, random, tool

from hdrcodec import HdrCodecError, Limits
from hdrcodec.core.kernels import dct
from hdrcodec.files.jpeg.progressive import decode_progressive
from hdrcodec.files.jpeg.quantisation import uniform_quantisation
from hdrcodec.files.jpeg.reader import cut_into_bands, read_12_bit, read_rgb, read_samples
from hdrcodec.files.jpeg.segments import parse_jpeg
from hdrcodec.files.jpeg.writer import write_jpeg, write_progressive


def coded(codes, step, effort, decoded=()):
    shape = (*codes.shape[1:], len(codes))
    return write_jpeg(lambda a, b: codes[:, a:b].copy(), shape, uniform_quantisation(shape, step), effort, decoded)


def by_libjpeg(data, channels):
    return np.atleast_3d(imagecodecs.jpeg8_decode(data, outcolorspace="YCBCR" if channels == 3 else "GRAY"))


def as_baseline(picture):
    """The same coefficients in a kind of JPEG that only libjpeg reads for us."""
    return parse_jpeg(tool("jpegtran", data=bytes(picture)))


@pytest.mark.parametrize(("shape", "busy"), [((5, 9), 1.0), ((64, 80), 0.1), ((1600, 1400), 1e-6)])
def test_libjpeg_reads_the_levels_that_were_written(shape, busy):
    """The last case has a run of empty blocks too long for one symbol."""
    rng = np.random.default_rng(3)
    blocks = dct.Blocks.zeros(1, *(-(-side // 8) for side in shape))
    blocks.coefficients[:] = rng.integers(-6, 7, blocks.coefficients.shape) * (
        rng.random(blocks.coefficients.shape) < busy
    )
    blocks.nonzero[:] = nonzero_bits(blocks.coefficients)
    steps = rng.integers(1, 6, (1, 64)).astype(np.float32)
    natural = (blocks.coefficients[0][..., np.argsort(dct.ZIGZAG)] * steps[0]).reshape(*blocks.nonzero.shape[1:], 8, 8)
    expected = (
        (DCT_BASIS.T @ natural @ DCT_BASIS + 128).swapaxes(1, 2).reshape(len(natural) * 8, -1)[: shape[0], : shape[1]]
    )
    picture = write_progressive(blocks, steps, *shape)
    assert abs(imagecodecs.jpeg8_decode(bytes(picture)) - expected).max() <= 1
    assert abs(read_12_bit(picture, Limits())[..., 0] / 16 - expected).max() <= 0.15


@pytest.mark.parametrize("shape", [(1, 5, 9), (3, 90, 41)])
def test_baseline_and_progressive_scans_hold_the_same_picture(shape):
    codes = random(*shape, low=0, high=255)
    quantisation = uniform_quantisation((*shape[1:], shape[0]), 9)
    quantisation.lambdas[:] = 0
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
    picture = coded(codes, 20, effort)
    assert len(cut_into_bands(picture)) > 8
    assert_array_equal(read_rgb(picture, Limits()), np.atleast_3d(imagecodecs.jpeg8_decode(bytes(picture))))


@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 7, 9), (1, 41, 131), (3, 1100, 1031)])
@pytest.mark.parametrize("step", [1, 6, 60])
def test_our_samples_are_those_of_libjpeg_bit_for_bit(effort, shape, step):
    """The codes overshoot, as a base's may, and their contrast grows from nothing down the picture."""
    codes = 128 + random(*shape, low=-170, high=170) * np.linspace(0, 1, shape[1], dtype=np.float32)[:, None] ** 3
    while_coding = [np.empty((*shape[1:], shape[0]), dtype) for dtype in (np.uint8, np.uint16)]
    picture = coded(codes, step, effort, while_coding)
    expected = by_libjpeg(bytes(picture), shape[0]), read_12_bit(as_baseline(picture), Limits())
    for samples, theirs in zip(while_coding, expected, strict=True):
        assert_array_equal(samples, theirs)
        ours = np.zeros_like(samples)
        assert decode_progressive(picture, ours) == (effort != "fast")
        assert effort == "fast" or np.array_equal(ours, theirs)


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"progressive": True, "subsampling": 0}])
def test_other_kinds_of_jpeg_are_left_to_libjpeg(options):
    out = io.BytesIO()
    Image.fromarray(random(40, 56, 3, low=0, high=255).astype(np.uint8)).save(out, "JPEG", **options)
    picture = parse_jpeg(out.getvalue())
    assert not decode_progressive(picture, np.empty((40, 56, 3), np.uint8))
    assert_array_equal(read_samples(picture, Limits()), by_libjpeg(out.getvalue(), 3))


def test_a_damaged_jpeg_is_read_as_libjpeg_reads_it():
    """Only coefficients that no picture has may differ, since each inverse DCT overflows in its own way."""
    whole, rng = bytes(coded(random(3, 24, 40, low=100, high=150), 6, "thorough")), np.random.default_rng(0)
    agreements = []
    for _ in range(1500):
        data = bytearray(whole)
        data[rng.integers(whole.index(b"\xff\xc4"), len(whole) - 2)] ^= 1 << rng.integers(8)
        try:
            picture, ours = parse_jpeg(bytes(data)), np.empty((24, 40, 3), np.uint8)
        except HdrCodecError:
            continue
        if decode_progressive(picture, ours):
            theirs = by_libjpeg(bytes(data), 3)
            agreements.append(np.array_equal(ours, theirs) or np.ptp(theirs) == 255)
    assert 100 < len(agreements) < 1400
    assert all(agreements)
