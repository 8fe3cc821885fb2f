"""Each C kernel against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from support import DCT_BASIS, nonzero_bits, random

from hdrcodec.core.kernels import dct, filters, halves, pointwise, resample
from hdrcodec.files.jpeg.coefficients import fit_rates

SHAPES = [(1, 1), (1, 9), (7, 1), (2, 3), (33, 50), (16, 131)]


@pytest.mark.parametrize("channels", [1, 3])
def test_log_and_back(channels):
    pixels = np.exp2(random(37, 5, channels) * 40) * np.sign(random(37, 5, 1))
    matrix = random(channels, channels, low=0.5)
    linear = np.moveaxis(pixels.astype(float) @ matrix.T, 2, 0)
    planes = pointwise.to_log(pixels, matrix)
    assert_allclose(planes, np.sign(linear) * np.log1p(abs(linear)), rtol=1e-6, atol=1e-6)
    low, high, out = np.full(channels, -1e9, np.float32), np.full(channels, 1e6, np.float32), np.empty_like(pixels)
    pointwise.from_log(planes, matrix, low, high, out)
    assert_allclose(out, np.clip(np.moveaxis(linear, 0, 2) @ matrix.T, low, high), rtol=2e-5, atol=1e-6)


def test_mix():
    planes, matrix = random(3, 9, 13), random(2, 4)
    expected = np.tensordot(matrix[:, :3], planes, 1) + matrix[:, 3, None, None]
    assert_allclose(pointwise.mix(planes, matrix), expected, atol=1e-6)


@pytest.mark.parametrize("channels", [1, 3])
def test_unpack_and_the_soft_clip(channels):
    codes, bends = np.arange(256 * channels).astype(np.uint8).reshape(-1, channels), random(channels, 2, low=0)
    for plane, c, (below, above) in zip(pointwise.unpack(codes), codes.T.astype(float), bends, strict=True):
        pointwise.undo_soft_clip(plane, 32, below, above)
        assert_allclose(plane, c - below * (32 - c).clip(0) ** 2 + above * (c - 223).clip(0) ** 2, atol=1e-3)
        pointwise.soft_clip(plane, 32, below, above)
        assert_allclose(plane, c, atol=1e-3)


def test_look_up_holds_its_ends_and_survives_nan():
    values, table = random(999, low=-4, high=9), random(17)
    assert_allclose(
        pointwise.look_up(values, table, -2, 6), np.interp(values, np.linspace(-2, 6, 17), table), atol=1e-5
    )
    assert_allclose(pointwise.look_up(np.float32([np.nan, np.inf]), table, -2, 6), table[[0, -1]], atol=1e-6)


@pytest.mark.parametrize("channels", [1, 3])
def test_separate_and_translate(channels):
    pixels, matrix, table = random(5, 7, channels), random(channels, channels), random(256)
    assert_allclose(pointwise.separate(pixels, matrix), np.moveaxis(pixels @ matrix.T, 2, 0), atol=1e-6)
    assert_allclose(pointwise.weigh(pixels, matrix[0]), pixels @ matrix[0], atol=1e-6)
    codes = np.uint8(abs(pixels) * 256)
    assert_array_equal(pointwise.translate(codes, table), np.moveaxis(table[codes], 2, 0))


@pytest.mark.parametrize("counts", [(1, 1, 1), (3, 1, 1), (1, 3, 3), (3, 3, 3)])
def test_amplify(counts):
    planes, gains, offsets = random(counts[0], 5, 7), random(counts[1], 5, 7, low=0), random(counts[2], 2)
    pixels = np.empty((5, 7, max(counts)), np.float32)
    pointwise.amplify(planes, gains, offsets, pixels)
    assert_allclose(pixels, (np.dstack(planes) + offsets[:, 0]) * np.dstack(gains) - offsets[:, 1], atol=1e-6)


def test_translate_deep_holds_the_end_of_its_table():
    samples, table, out = np.arange(0, 1500, dtype=">u2")[::3], random(1024), np.empty(500, np.float32)
    pointwise.translate_deep(samples, table, out)
    assert_array_equal(out, table.take(samples, mode="clip"))


def test_power():
    values = np.exp2(random(999) * 30)
    assert_allclose(pointwise.power(values, 0.4), values.astype(float) ** 0.4, rtol=3e-6)


@pytest.mark.parametrize("count", [1, 8, 101])
def test_survey(count):
    pixels = random(count, 3)
    low, high, finite = pointwise.survey(pixels)
    assert_array_equal([low, high], [pixels.min(axis=0), pixels.max(axis=0)])
    assert finite
    for bad in (np.nan, np.inf, -np.inf):
        pixels[-1, -1] = bad
        assert not pointwise.survey(pixels)[2]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("factor", [2, 4])
def test_reduce(shape, factor):
    plane = random(*shape) + 50
    taps = np.array([1, 3, 3, 1] if factor == 2 else [1, 3, 5, 7, 7, 5, 3, 1])
    window = np.outer(taps, taps) / taps.sum() ** 2
    padded = np.pad(plane.astype(float), (factor // 2, 2 * factor), "edge")
    cells = np.lib.stride_tricks.sliding_window_view(padded, window.shape)[: shape[0] : factor, : shape[1] : factor]
    expected = (cells * window).sum(axis=(2, 3))
    mean, spread, alone = np.empty((3, *expected.shape), np.float32)
    resample.reduce(plane, factor, 0, len(mean), mean, spread)
    resample.reduce(plane, factor, 0, len(mean), alone)
    assert_allclose([mean, alone], [expected, expected], rtol=1e-6)
    assert_allclose(spread, np.sqrt(((cells - expected[..., None, None]) ** 2 * window).sum(axis=(2, 3))), atol=2e-5)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ratio", [1, 0.5, 0.25, 0.37, 1.6])
def test_interpolate(shape, ratio):
    plane = random(*(int(np.ceil(side * ratio)) for side in shape))
    expected = plane
    for side in shape:
        places = (np.arange(side) + 0.5) * ratio - 0.5
        expected = np.array([np.interp(places, np.arange(len(line)), line) for line in expected.T])
    top = shape[0] // 3
    assert_allclose(resample.interpolate(plane, (ratio, ratio), top, *shape), expected[top:], atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("factor", [1, 2, 5])
def test_box_reduce(shape, factor):
    pixels = random(*shape, 3)
    squares = [
        [pixels[y : y + factor, x : x + factor] for x in range(0, shape[1], factor)] for y in range(0, shape[0], factor)
    ]
    expected = np.array([[square.mean(axis=(0, 1)) for square in row] for row in squares])
    assert_allclose(resample.box_reduce(pixels, factor), expected, atol=1e-6)
    assert_allclose(resample.box_reduce(pixels[..., 1], factor), expected[..., 1], atol=1e-6)


def test_respond():
    inputs, outputs = np.cumsum(random(3, 4, 9, low=0.1), axis=2) - 2, np.sort(random(3, 4, 9))
    bends = np.diff(np.diff(outputs) / np.diff(inputs), prepend=np.float32(0), append=np.float32(0))
    detail, expected = random(70, 150, low=-4, high=4), 0
    y, x = (np.mgrid[40:110, :150] + 0.5) / 64
    for i, j in np.ndindex(3, 4):
        expected += (1 - abs(y - i)).clip(0) * (1 - abs(x - j)).clip(0) * np.interp(detail, inputs[i, j], outputs[i, j])
    filters.respond(detail, 40, np.stack([inputs, bends], axis=2), outputs[..., 0] - (bends * inputs).sum(axis=2), 64)
    assert_allclose(detail, expected, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("spacing", [1, 8])
def test_convolve(shape, axis, spacing):
    plane, taps = random(*shape), random(5)
    spread = np.kron(taps, np.eye(spacing)[0])[: 4 * spacing + 1]
    assert_allclose(
        filters.convolve(plane, taps, axis, spacing), ndimage.correlate1d(plane, spread, axis, mode="mirror"), atol=1e-6
    )


@pytest.mark.parametrize("shape", SHAPES[3:])
def test_binomial_pyramid(shape):
    plane, kernel = random(*shape), np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256
    small, stuffed = filters.binomial_down(plane), np.zeros(shape)
    assert_allclose(small, ndimage.correlate(plane, kernel, mode="mirror")[::2, ::2], atol=1e-6)
    stuffed[::2, ::2] = small
    assert_allclose(filters.binomial_up(small, shape), ndimage.correlate(stuffed, 4 * kernel, mode="mirror"), atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_ambient(shape):
    logs = random(*shape, high=3)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(logs.astype(float), 3, constant_values=99), (7, 7))
    weights = np.exp(-((abs(around - logs[..., None, None]) / np.log(5)) ** 25)) * (
        np.hypot(*np.mgrid[-3:4, -3:4]) <= 3.5
    )
    assert_allclose(
        filters.ambient(logs, 7, np.log(5)), (around * weights).sum((2, 3)) / weights.sum((2, 3)), atol=1e-5
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_amplify_weak(shape):
    detail = random(*shape) ** 5
    gain = ndimage.minimum_filter(1 + 3 * np.exp(-((detail / 0.4) ** 2)), 3, mode="nearest")
    assert_allclose(filters.amplify_weak(detail, 3, 0.4), gain * detail, atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES[:5])
def test_correct_gradients_is_equation_15(shape):
    plain, coarse, found = random(3, *shape)
    d = found.astype(float) - coarse
    for i, j in [*np.ndindex(shape), *reversed([*np.ndindex(shape)])]:
        near = [
            p for p in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)) if 0 <= p[0] < shape[0] and 0 <= p[1] < shape[1]
        ]
        sign, bounds = 1 if d[i, j] >= 0 else -1, [abs(d[i, j])]
        for p in near:
            rise = plain[i, j] - plain[p]
            bounds.append(
                sign * (rise * (5 if rise * sign >= 0 else 0.75) + sign * 0.01 + coarse[p] - coarse[i, j] + d[p])
            )
        d[i, j] = sign * max(0, min(bounds))
    filters.correct_gradients(found, coarse, plain, (0.75, 5, 0.01))
    assert_allclose(found, coarse + d, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES[:4])
def test_diffuse(shape):
    codes = random(*shape, low=40, high=210)
    expected = np.pad(codes.astype(float), 1)
    for y in range(1, shape[0] + 1):
        way = 1 if y % 2 else -1
        for x in range(1, shape[1] + 1)[::way]:
            error = expected[y, x] - (rounded := np.round(np.round(expected[y, x] * 7 / 255) * 255 / 7))
            expected[y, x] = rounded
            expected[[y, y + 1, y + 1, y + 1], [x + way, x - way, x, x + way]] += error * np.array([7, 3, 5, 1]) / 16
    filters.diffuse(codes, 8)
    assert_array_equal(codes, expected[1:-1, 1:-1])


def coefficients_of(codes):
    padded = np.pad(codes - 128.0, ((0, 0), *((0, -side % 8) for side in codes.shape[1:])), "edge")
    tiles = padded.reshape(len(codes), -1, 8, padded.shape[2] // 8, 8).swapaxes(2, 3)
    return (DCT_BASIS @ tiles @ DCT_BASIS.T).reshape(*tiles.shape[:3], 64)[..., dct.ZIGZAG]


def quantised(codes, step, price, rates, leak=0):
    count, blocks = len(codes), dct.Blocks.zeros(len(codes), *(-(-side // 8) for side in codes.shape[1:]))
    steps, prices = np.full((count, 64), step, np.float32), np.full(blocks.nonzero.shape, price, np.float32)
    rates, no_masking = (np.tile(np.float32(row), (count, 1)) for row in (rates, [0, 0, np.inf]))
    dct.quantise_blocks(codes, 0, steps, rates, no_masking, prices, np.full_like(prices[1:], leak), blocks)
    return blocks, coefficients_of(codes) / steps[:, None, None]


@pytest.mark.parametrize("shape", [*SHAPES, (9, 263)])
def test_free_bits_give_the_nearest_levels(shape):
    blocks, exact = quantised(random(3, *shape, low=0, high=255), 7, 0, np.ones(7))
    assert abs(blocks.coefficients - exact).max() <= 0.5001
    assert_array_equal(blocks.nonzero, nonzero_bits(blocks.coefficients))


def test_luma_makes_up_for_the_error_of_chroma():
    steps = np.array([[1], [20], [30]])
    blocks, exact = quantised(random(3, 17, 150, low=60, high=200), steps, 0, np.ones(7), leak=0.4)
    errors = (blocks.coefficients - exact) * steps[..., None, None]
    assert abs(errors[0] + 0.4 * (errors[1] + errors[2])).max() <= 0.5001 < abs(errors[0]).mean()


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_find_brightest(channels, shape):
    codes = random(channels, *shape, low=0, high=255)
    codes[1:] = 128
    brightest, down, across = dct.find_brightest(codes)
    for row, column in np.ndindex(brightest.shape):
        block = codes[0, 8 * row :, 8 * column :][:8, :8]
        assert block[down[row, column], across[row, column]] >= block.max() - 1 / 16
        assert brightest[row, column] == int(block.max())


def test_refining_moves_error_away_from_the_pixel_that_matters():
    """What matters there is one mix of the components, such as a coloured light's strongest channel."""
    codes, mix = random(3, 8, 160, low=60, high=200), np.float32([1, 0, 1.4])
    blocks = quantised(codes, 12, 0, np.ones(7))[0]
    by_block = np.ascontiguousarray(codes.reshape(3, 8, 20, 8).swapaxes(1, 2)).reshape(3, 20, 64)
    weights = np.eye(3, dtype=np.float32)[..., None, None] * np.full((20, 64), 0.02, np.float32)
    weights[..., 27] += 50 * np.outer(mix, mix)[..., None]
    refined = dct.refine_blocks(by_block, weights, np.full((3, 64), 12, np.float32), blocks.coefficients[:, 0])

    def error_there(each):
        natural = 12 * each.coefficients[:, 0][..., np.argsort(dct.ZIGZAG)].reshape(3, 20, 8, 8)
        return np.abs(mix @ ((DCT_BASIS.T @ natural @ DCT_BASIS)[..., 3, 3] + 128 - by_block[..., 27])).mean()

    assert error_there(refined) < error_there(blocks) / 10
    assert_array_equal(refined.nonzero, nonzero_bits(refined.coefficients))


def test_trellis_beats_every_dead_zone():
    symbol_bits = np.minimum(2 + np.arange(256) % 16 + np.arange(256) // 16, 16)
    blocks, exact = quantised(random(1, 64, 64, low=110, high=146), 14, 0.15, fit_rates(symbol_bits[None] * 1.0)[0])

    def cost(levels):
        total = ((levels - exact)[..., 1:] ** 2).sum()
        for block in levels.reshape(-1, 64):
            places = np.flatnonzero(block[1:]) + 1
            runs, sizes = np.diff(places, prepend=0) - 1, np.frexp(block[places])[1]
            bits = (symbol_bits[runs % 16 * 16 + sizes] + sizes + runs // 16 * symbol_bits[0xF0]).sum()
            total += 0.15 * (bits + symbol_bits[0] * (block[63] == 0))
        return total

    assert cost(blocks.coefficients) < min(
        cost(np.round(exact) * (abs(exact) > zone)) for zone in np.arange(0.5, 1.3, 0.1)
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_smooth(shape):
    codes = np.uint8(random(*shape, 3, low=100, high=120))
    padded, noise = np.pad(codes[..., 1].astype(float), 16, "edge"), np.zeros(np.add(shape, 32))
    for down, across in ((3, 5), (5, 3)):
        for y, x in np.ndindex(shape[0] // 8 + 3, shape[1] // 8 + 3):
            block = np.s_[8 * y + down : 8 * y + down + 8, 8 * x + across : 8 * x + across + 8]
            c = DCT_BASIS @ padded[block] @ DCT_BASIS.T
            c[0, 0] = 0
            noise[block] += DCT_BASIS.T @ (c * 9 / (c * c + 9)) @ DCT_BASIS / 2
    expected = (padded - 0.8 * noise)[16:-16, 16:-16]
    for top in range(shape[0]):
        assert_allclose(dct.smooth(codes, 1, top, shape[0], 3, 0.8), expected[top:], atol=1e-3)


def test_wrong_shapes_never_reach_c():
    with pytest.raises(AssertionError, match="wrong shape"):
        resample.reduce(random(8, 8), 2, 0, 4, np.empty((4, 3), np.float32))


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("taps", [1, 2, 5, 8])
def test_resize(channels, taps):
    pixels, out = random(21, 37, channels), np.empty((6, 11, channels), np.float32)
    axes, matrices = [], []
    for count, side in ((6, 21), (11, 37)):
        axes.append(resample.Taps(np.linspace(0, side - taps, count).astype(np.int64), random(count, taps)))
        matrices.append([np.pad(row, (start, side - taps - start)) for start, row in zip(*axes[-1], strict=True)])
    resample.resize(pixels, *axes, out)
    assert_allclose(out, np.einsum("ay,bx,yxc->abc", *matrices, pixels), atol=1e-5)


def test_every_half_float_widens_as_in_numpy():
    every = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    planes, pixels = [every, every[::-1], np.roll(every, 7)], np.empty((1 << 16, 3), np.float32)
    halves.widen(planes, pixels)
    expected = np.stack(planes, axis=1).astype(np.float32)
    assert_array_equal(pixels, expected)
    assert_array_equal(np.signbit(pixels), np.signbit(expected))


@pytest.mark.parametrize("part", range(3))
def test_floats_narrow_as_in_numpy(part):
    """Each half float, the ties between neighbours, the floats beside both, and any bits at all."""
    every = np.arange(0x7C00, dtype=np.uint16).view(np.float16).astype(np.float32)
    marks = np.concatenate([every, (every[1:] + every[:-1]) / 2, np.float32([65520, np.inf])]).view(np.uint32)
    any_bits = np.random.default_rng(0).integers(0, 1 << 32, 200_000, np.uint32)
    values = np.concatenate([marks, marks + 1, marks - 1, marks | 1 << 31, any_bits])[part::3].view(np.float32)
    losses = halves.narrow(values, stored := np.empty(len(values), np.float16))
    with np.errstate(all="ignore"):
        expected = values.astype(np.float16)
        vanished, changed = (expected == 0) & (values != 0), (expected != values) & ~np.isnan(values)
    assert_array_equal(stored, expected)
    assert_array_equal(np.signbit(stored), np.signbit(values))
    assert losses == ((np.isinf(expected) & np.isfinite(values)).sum(), vanished.sum(), changed.sum())
