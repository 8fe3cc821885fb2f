"""The operators, and each paper's claim."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import street
from scipy import optimize, sparse
from support import LUMINANCE, srgb8, waves

import hdrcodec
from hdrcodec.core.kernels.filters import amplify_weak, binomial_down, binomial_up
from hdrcodec.tonemapping.multiscale import Multiscale

OPERATORS = ["subband", "adaptive", "multiscale"]
every_operator = pytest.mark.parametrize("operator", OPERATORS)


@pytest.mark.parametrize(
    ("operator", "parameters", "usual"),
    [
        ("subband", {}, 1e3),  # the natural look meters only a scale that is not plausible
        ("subband", {"look": "vivid"}, 1),
        ("adaptive", {}, 1),
        ("multiscale", {}, 1),
    ],
)
def test_a_natural_picture_at_any_scale(room, operator, parameters, usual):
    picture = hdrcodec.tonemap(room * np.float32(usual), operator=operator, **parameters)
    assert (picture.dtype, picture.shape) == (np.uint8, room.shape)
    assert 80 < (picture @ LUMINANCE).mean() < 150
    assert np.corrcoef(picture.ravel(), srgb8(room * 3).ravel())[0, 1] > 0.8
    for scale in (1e-9, 1e9):
        assert abs(hdrcodec.tonemap(room * np.float32(scale), operator, **parameters) - picture.astype(int)).max() <= 1


def test_the_vivid_look_is_bright_even_at_night_and_its_parameters_choose_it():
    dim = street()
    natural, vivid = hdrcodec.tonemap(dim), hdrcodec.tonemap(dim, look="vivid")
    assert vivid.mean() > natural.mean() + 20
    for parameters in ({"clip": 0.5}, {"equalisation": 0.2}):
        assert_array_equal(hdrcodec.tonemap(dim, **parameters), vivid)
    counts = np.uint16(dim * 1000)
    assert_array_equal(hdrcodec.tonemap(counts), hdrcodec.tonemap(counts, look="vivid"))


def test_exposure_is_the_same_as_scaling_the_scene():
    scene = waves(48, 64, span=4)
    darker, usual = (hdrcodec.tonemap(scene, exposure=exposure).astype(int) for exposure in (-1, 0))
    assert darker.mean() < usual.mean() - 20
    assert abs(hdrcodec.tonemap(scene / 2, exposure=0) - darker).mean() < 2


@every_operator
@pytest.mark.parametrize("shape", [(1, 1), (1, 9, 3), (9, 1), (31, 18, 3), (18, 31)])
@pytest.mark.parametrize("kind", ["zeros", "constant", "negative", "wild"])
def test_odd_images_give_pictures(operator, shape, kind):
    rng = np.random.default_rng(0)
    wild = np.exp2(rng.uniform(-120, 120, shape)) * rng.choice([-1, 0, 1], shape)
    picture = hdrcodec.tonemap(
        {"zeros": 0, "constant": 7, "negative": -1, "wild": wild}[kind] * np.ones(shape), operator
    )
    assert picture.shape == shape
    assert kind == "wild" or np.ptp(picture) == 0
    assert kind != "zeros" or picture.max() < 10


@pytest.mark.parametrize(
    ("operator", "parameters", "message"),
    [
        ("subband", {"gamma": 2}, "gamma must be from 0.1 to 1"),
        ("subband", {"weights": [1, -1]}, "weights must be from 0 to 4"),
        ("subband", {"bank": "db4"}, "choose from haar, qmf, laplacian"),
        ("subband", {"look": "vivid", "exposure": 1}, "exposure to the natural one"),
        ("subband", {"look": "natural", "clip": 1}, "belong to the vivid look"),
        ("adaptive", {"diameter": 2.5}, "whole number from 1 to 63"),
        ("adaptive", {"gamma": 0.5}, "no parameter 'gamma'; it has nits"),
        ("multiscale", {"bits": 10}, "8, 12, 16"),
        ("drago", {}, "subband, adaptive, multiscale"),
    ],
)
def test_bad_parameters_are_refused_with_their_range(operator, parameters, message):
    with pytest.raises(ValueError, match=message):
        hdrcodec.tonemap(np.ones((4, 4)), operator, **parameters)


def overshoot(profile):
    """Beyond a rising step's two plateaus, as a share of its height."""
    profile = np.asarray(profile, float)
    return (abs(np.diff(profile)).sum() / (profile[-1] - profile[0]) - 1) / 2


STEP = np.tile(np.where(np.arange(512) < 250, 0.02, 5.0), (256, 1))


@pytest.mark.parametrize(
    ("bank", "gain"),
    [("haar", "aggregated"), ("qmf", "aggregated"), ("laplacian", "aggregated"), ("laplacian", "per-band")],
)
def test_smooth_gain_halos_less_than_the_sigmoid(bank, gain):
    def halo(gain):
        row = hdrcodec.tonemap(STEP, bank=bank, gain=gain, clip=0, equalisation=0)[128].astype(float)
        return np.ptp(row) / (row[-1] - row[0]) - 1

    assert halo(gain) < 0.9 * halo("sigmoid")


def test_subband_compresses_edges_more_than_texture():
    scene = STEP * np.exp(0.1 * np.sin(np.arange(512)))

    def texture_over_edge(gamma):
        row = hdrcodec.tonemap(scene, gamma=gamma, clip=0, equalisation=0, weights=1)[128].astype(float)
        return row[420:].std() / (row[420:].mean() - row[:90].mean())

    assert texture_over_edge(0.6) > 1.3 * texture_over_edge(1)


def test_the_adaptive_ambient_halos_less_than_a_plain_mean():
    assert overshoot(hdrcodec.tonemap(STEP, "adaptive", contrast=1)[9]) < 0.01
    assert overshoot(hdrcodec.tonemap(STEP, "adaptive", contrast=1, contrast_limit=1e30)[9]) > 0.3


def test_adaptive_gain_control_against_the_published_constants():
    """At 1000 cd/m2 cones half-saturate at 7556.9. The display's do at 646.106, and its white responds 0.231629."""

    def response(nits):
        return 2e6 / (2e6 + 1000) * nits**0.73 / (nits**0.73 + 7556.9**0.73)

    gain = (0.231629 - 0.023451) / (response(5000) - response(1000 / 6.4))
    shown = 0.231629 + gain * (response(1000) - response(5000))
    expected = srgb8(646.106 / 125 * (shown / (1 - shown)) ** (1 / 0.73))
    assert abs(int(hdrcodec.tonemap(np.ones((9, 9)), "adaptive", nits=1000, contrast=1)[4, 4]) - int(expected)) <= 1


def test_moonlight_has_little_colour():
    bright, dim = (
        np.ptp(hdrcodec.tonemap(waves(32, 32), "adaptive", nits=nits), axis=2).mean() for nits in (500, 0.002)
    )
    assert dim < bright / 4


def faults(plain, enhanced):
    """Overflow, overshoot and gradient inversion, as equations 5, 7 and 8 define them."""
    before, after = (np.concatenate([np.diff(p, axis=axis).ravel() for axis in (0, 1)]) for p in (plain, enhanced))
    parts = abs(enhanced - enhanced.clip(0, 1)), abs(after) - 5 * abs(before) - 1e-3, -np.sign(before) * after - 1e-3
    return np.array([part.clip(0).sum() for part in parts])


def patterns(side):
    y, x = np.mgrid[:side, :side] / side
    return np.float32(0.04 + 0.3 * x + 0.1 * y + 0.58 * (abs(x - 0.6) < 0.2) * (abs(y - 0.4) < 0.2)).clip(0, 1)


def test_the_corrections_remove_overflow_and_cut_overshoot_and_inversion():
    plain = patterns(128)
    uncorrected, first, both = (faults(plain, Multiscale(corrections=n).enhance(plain, (3,))) for n in (0, 1, 2))
    assert uncorrected.min() > 1
    assert first[0] == both[0] == 0
    assert (both[1:] < 0.3 * uncorrected[1:]).all()


def test_the_passes_come_near_the_exact_linear_programme():
    plain = patterns(24) + np.float32(np.random.default_rng(1).uniform(-0.03, 0, (24, 24)))
    coarse = binomial_up(binomial_down(plain), plain.shape)
    wanted = amplify_weak(plain - coarse, 3, 0.1).ravel()
    step = sparse.eye(23, 24, 1) - sparse.eye(23, 24)
    gradient = sparse.vstack([sparse.kron(step, sparse.eye(24)), sparse.kron(sparse.eye(24), step)])
    rise, given = gradient @ plain.ravel(), gradient @ coarse.ravel()
    low, high = np.minimum(0.75 * rise, 5 * rise) - 1e-3 - given, np.maximum(0.75 * rise, 5 * rise) + 1e-3 - given
    bounds = np.clip([np.minimum(wanted, 0), np.maximum(wanted, 0)], -coarse.ravel(), 1 - coarse.ravel()).T
    exact = optimize.linprog(-np.sign(wanted), sparse.vstack([gradient, -gradient]), np.r_[high, -low], bounds=bounds)
    passes = (Multiscale(levels=2).enhance(plain, (3,)) - coarse).ravel()

    def violation(detail):
        return (low - gradient @ detail).clip(0).sum() + (gradient @ detail - high).clip(0).sum()

    assert exact.success
    assert abs(passes).sum() == pytest.approx(-exact.fun, rel=0.1)
    assert violation(passes) < 0.1 * violation(wanted)


@pytest.mark.parametrize("bits", [12, 16])
def test_multiscale_in_more_bits(bits):
    counts = np.uint16(patterns(64) * 16383)
    deep = hdrcodec.tonemap(counts, "multiscale", bits=bits)
    assert deep.dtype == np.uint16
    assert_allclose(deep / (2**bits - 1) * 255, hdrcodec.tonemap(counts, "multiscale"), atol=0.54)
