"""What viewers show of hard scenes, measured against the scenes themselves."""

import colorsys
from functools import cache

import numpy as np
import pytest
from scenes import HUES, LAMPS, SCENES, SKINS, X, Y, face, light_centres, picture_of
from scipy import ndimage
from support import LUMINANCE, srgb8, srgb_linear


@cache
def shown(name, maker):
    return picture_of(SCENES[name](), maker)


def hue_error(colour, reference):
    """In degrees."""
    return abs((360 * (colorsys.rgb_to_hsv(*colour)[0] - colorsys.rgb_to_hsv(*reference)[0]) + 180) % 360 - 180)


def saturation(colour):
    return np.ptp(colour) / np.max(colour)


pytestmark = pytest.mark.parametrize("maker", ["compand", "sidecar", "gainmap", "tiff", "tonemap"])


@pytest.mark.parametrize("name", ["product", "street"])
def test_black_stays_black(maker, name):
    black = ndimage.maximum_filter(SCENES[name]().max(axis=2), 17) < 1e-4  # a block away from any light
    assert black.mean() > 0.2
    assert shown(name, maker)[black].mean() < 1
    assert shown(name, maker)[black].max() <= 3


def test_lights_keep_their_hue_and_roll_off_towards_white(maker):
    for (y, x), hue in zip(light_centres(), HUES, strict=True):
        rings = np.hypot(Y - y, X - x).round()
        colours = np.array([shown("lights", maker)[rings == radius].mean(axis=0) for radius in (2, 5, 7, 9, 11)])
        light = colorsys.hsv_to_rgb(hue / 360, 0.98, 1)
        # As on film, a light's core leans towards yellow, cyan or magenta. Its glow does not.
        errors = [hue_error(srgb_linear(colour), light) for colour in colours]
        assert max(error for error, colour in zip(errors, colours, strict=True) if saturation(colour) > 0.15) < 20
        assert max(errors[3:]) < 11
        assert (np.diff(colours @ LUMINANCE) < 0).all()
        assert saturation(colours[0]) < 0.35
        assert colours[0].max() > 220
        assert saturation(colours[-1]) > 0.7


def test_the_cores_of_bright_lights_are_white(maker):
    scene = SCENES["lights"]()
    scene[44:52] = 0.18 * np.linspace(0.5, 2, scene.shape[1])[:, None]  # something for the exposure to hold on to
    picture = picture_of(np.pad(scene, [(0, 400), (0, 0), (0, 0)], constant_values=0.1), maker)
    assert max(saturation(picture[centre]) for centre in light_centres()) < 0.16


def test_skin_keeps_its_colour_and_its_shading(maker):
    picture = shown("faces", maker)
    colours = np.array([picture[face(index)].mean(axis=0) for index in range(len(SKINS))])
    assert (np.diff(colours @ LUMINANCE) > 15).all()
    for index, (colour, plain) in enumerate(zip(colours, srgb8(SKINS).astype(float), strict=True)):
        assert hue_error(colour, plain) < 6
        # The palest is as bright as white paper, and may lose some colour with its highlights.
        assert (0.45 if index == 3 else 0.65) < saturation(colour) / saturation(plain) < 1.3
        assert picture[face(index)].max() < 250
        assert (picture[56, 24 + 48 * index + 12] - picture[56, 24 + 48 * index - 12]) @ LUMINANCE > 6


def test_a_product_keeps_its_colour_and_its_glint_is_white(maker):
    picture, plain = shown("product", maker), srgb8(SCENES["product"]()).astype(float)
    colour, reference = (each[52:64, 96:108].mean(axis=(0, 1)) for each in (picture, plain))
    assert hue_error(colour, reference) < 5
    assert saturation(colour) == pytest.approx(saturation(reference), abs=0.08)
    assert picture[38, 86].min() > 230


def test_fog_is_not_stretched(maker):
    picture, plain = shown("fog", maker) @ LUMINANCE, srgb8(SCENES["fog"]()) @ LUMINANCE
    assert picture.mean() == pytest.approx(plain.mean(), abs=15)
    assert 0.5 < picture.std() / plain.std() < 1.3


def test_noise_is_not_amplified(maker):
    """Grain is compared with that of a plain picture whose patch is as bright."""
    for left in (8, 72, 136):
        patch = np.s_[40:88, left : left + 48, 1]
        picture, scene = shown("noise", maker)[patch], SCENES["noise"]()[patch]
        assert picture.std() < 1.35 * srgb8(scene * srgb_linear(picture).mean() / scene.mean()).std()


def test_night_stays_night(maker):
    picture = shown("street", maker)
    assert np.median(picture[48:] @ LUMINANCE) < 75
    for y, x in LAMPS:
        assert picture[y, x].min() > 190
        assert hue_error(srgb_linear(picture[74:79, x - 2 : x + 3].mean(axis=(0, 1))), [1, 0.55, 0.15]) < 11


def test_both_the_window_and_the_room_show(maker):
    picture, logs = shown("window", maker) @ LUMINANCE, np.log(SCENES["window"]() @ LUMINANCE)
    room, window = np.s_[:, :104], np.s_[:, 136:]
    assert 28 < picture[room].mean() < 90
    assert 180 < picture[window].mean() < 242
    for part in (room, window):
        assert picture[part].std() > 2
        assert np.corrcoef(picture[part].ravel(), logs[part].ravel())[0, 1] > 0.8


def test_an_edge_has_no_halo(maker):
    """The texture makes the scene need local compression, and averages out down each column."""
    scene = np.where(X < 100, 0.02, 10) * np.exp2(0.4 * np.sin(Y * np.pi / 8))
    profile = picture_of(np.dstack([scene] * 3), maker).mean(axis=(0, 2))
    assert max(np.ptp(profile[:99]), np.ptp(profile[101:])) < 0.05 * (profile[-1] - profile[0])
