"""The natural look's C kernels against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import random

from hdrcodec.core.kernels.natural import Table, finish_light, invert_tone_map, separate_light, tone_map_light

# The kernels take 256 pixels at a time.
pytestmark = [pytest.mark.parametrize("channels", [1, 3]), pytest.mark.parametrize("shape", [(1, 1), (7, 83)])]
gamut_compressions = pytest.mark.parametrize("gamut_compression", [(0, 0.5), (0.05, 0.25)])
desaturations = pytest.mark.parametrize("desaturation", [(0, 0, 1), (0.5, 0.3, 2)])


def through(values, entries, start, stop):
    return np.interp(values, np.linspace(start, stop, len(entries)), entries)


def norm(planes):
    return np.sqrt(np.mean(np.float64(planes) ** 2, axis=0))


def affine(matrix, planes):
    return np.tensordot(matrix[:, :3], planes, 1) + matrix[:, 3, None, None] if len(planes) == 3 else planes


def desaturated_ratio(ratio, power, foot=1 / 64):
    raised = ((ratio.clip(0) + foot) / (1 + foot)) ** power * (1 + power * ratio.clip(None, 0) / foot)
    return raised + (raised - 1) * power * foot


def saturation_changed(light, desaturation, undo):
    (amount, start, per_unit), grey = desaturation, light.mean(axis=0)
    power, ratios = 1 - amount * np.clip((grey - start) * per_unit, 0, 1), light / light.max(axis=0).clip(1e-30)
    if undo:  # by bisection
        low, high = np.full(light.shape, -9.0), np.ones(light.shape)
        for _ in range(40):
            is_under = desaturated_ratio(middle := (low + high) / 2, power) < ratios
            low, high = np.where(is_under, middle, low), np.where(is_under, high, middle)
    ratios = low if undo else desaturated_ratio(ratios, power).clip(-0.2)
    return np.where((grey > start) & (amount > 0), ratios * grey / ratios.mean(axis=0).clip(0.05), light)


def weak_channels_times(planes, edge, slope):
    knee = edge * planes.max(axis=0).clip(0)
    return np.where(planes < knee, knee + (planes - knee) * slope, planes) if edge and len(planes) == 3 else planes


@gamut_compressions
def test_separate_light(shape, channels, gamut_compression):
    pixels, matrix = random(*shape, channels, low=-0.5, high=4), random(channels, channels)
    expected = weak_channels_times(np.tensordot(np.float64(matrix), pixels, (1, 2)), *gamut_compression)
    planes, log_norms = separate_light(pixels, matrix, np.float32(gamut_compression))
    assert_allclose(planes, expected, atol=2e-6)
    assert_allclose(log_norms, np.log(norm(planes)), atol=1e-5)


@pytest.mark.parametrize(("value", "held"), [(0, 1e-15), (3e38, 1e18), (-3e38, 1e18)])
def test_log_norms_stay_finite(shape, channels, value, held):
    pixels = np.full((*shape, channels), value, np.float32)
    log_norms = separate_light(pixels, 4 * np.eye(channels, dtype=np.float32), np.float32([0, 1]))[1]
    assert_allclose(log_norms, np.log(held), rtol=1e-5)


@desaturations
def test_tone_map_light(shape, channels, desaturation):
    planes, log_norms = random(channels, *shape, low=-0.2, high=2), random(*shape)
    compressed, matrix = random(*shape, 1, low=-5, high=3)[..., 0], random(3, 4)
    shown, to_codes = np.sort(random(33, low=-3, high=0.5)), np.sort(random(50, low=0, high=255))
    gains = np.exp(through(compressed, shown, -3, 2) + np.minimum(compressed + 3, 0) - log_norms)
    roots = np.sqrt((saturation_changed(planes * gains, desaturation, False) + 0.01).clip(0))
    tables = Table(shown, -3, 2), Table(to_codes, 0, 1.5)
    tone_map_light(planes, log_norms, compressed, tables[0], np.float32(desaturation), 0.01, tables[1], matrix)
    assert_allclose(planes, affine(matrix, through(roots, to_codes, 0, 1.5)), atol=0.02)


@desaturations
def test_invert_tone_map(shape, channels, desaturation):
    codes, matrix = random(channels, *shape, low=-60, high=320), random(3, 4, low=-0.3)
    to_light, log_gains = np.sort(random(81, low=-0.1, high=2)), random(65, low=-1, high=3)
    mapped = saturation_changed(through(affine(matrix, np.float64(codes)), to_light, -32, 288), desaturation, True)
    expected = mapped * np.exp(through(np.sqrt(norm(mapped)), log_gains, 0, 1.3))
    tables = Table(to_light, -32, 288), Table(log_gains, 0, 1.3)
    log_norms = invert_tone_map(codes, matrix, tables[0], np.float32(desaturation), tables[1])
    assert_allclose(codes, expected, rtol=1e-3, atol=1e-4)
    assert_allclose(log_norms, np.log(norm(expected)).clip(0), atol=1e-3)


@gamut_compressions
@pytest.mark.parametrize("is_local", [False, True])
def test_finish_light(shape, channels, gamut_compression, is_local):
    light, matrix = random(channels, *shape, low=-0.5, high=3), random(channels, channels)
    (gain, offset), bounds = random(2, *shape), np.float32([[-1, -2, -0.5], [2, 1, 3]])[:, :channels].copy()
    stretched = weak_channels_times(np.float64(light), gamut_compression[0], 1 / gamut_compression[1])
    log_norms = np.maximum(np.log(np.square(np.float64(light)).mean(axis=0)) / 2, 0)
    expected = np.moveaxis(stretched * np.exp(((gain - 1) * log_norms + offset) * is_local), 0, 2) @ matrix.T
    pixels = np.empty((*shape, channels), np.float32)
    finish_light(light, (gain, offset) if is_local else None, np.float32(gamut_compression), matrix, bounds, pixels)
    assert_allclose(pixels, expected.clip(*bounds), atol=1e-4)
