"""What the encoder does for the eye: skies without bands, steady small lights, and bytes spent where they show."""

import io

import numpy as np
import pytest
from PIL import Image
from support import srgb8

import hdrcodec

ROWS, COLUMNS = np.mgrid[:128, :512]


def stops_off(data, scene):
    return np.log2(np.maximum(hdrcodec.decode(data).pixels, 1e-9) / scene)


def bright_sky():
    """Dim ground, and above it a sky that brightens by a sixth of a stop from side to side."""
    ground = 0.1 * 2 ** np.sin(COLUMNS / 9 + ROWS / 5)
    return np.float32(np.where(ROWS < 64, 12 * 2 ** (COLUMNS / 3072), ground)[..., None] * [0.8, 0.9, 1])


def test_a_bright_sky_comes_back_in_finer_steps_than_the_base_has():
    data = hdrcodec.encode(scene := bright_sky(), quality=95)
    codes = np.asarray(Image.open(io.BytesIO(data)).convert("L"))[24].astype(float)
    stops_a_code = (1 / 6) / np.ptp(codes)
    # Rounding to whole codes would leave an error of 0.29 of one.
    assert stops_off(data, scene)[24, :, 1].std() < 0.15 * stops_a_code


@pytest.mark.parametrize("seed", range(3))
def test_lights_of_one_pixel_keep_their_brightness(seed):
    random = np.random.default_rng(seed)
    scene = np.float32(0.1 * 2 ** random.normal(0, 0.3, (128, 256, 1)) * np.ones(3))
    lights = np.s_[3::16, 5::16]
    scene[lights] = random.uniform(3, 8, (8, 16, 1))
    errors = stops_off(hdrcodec.encode(scene, quality=70), scene)
    assert np.sqrt(np.square(errors[lights]).mean()) < 0.06


@pytest.mark.parametrize("quality", [15, 30, 50])
def test_stars_do_not_spread_over_their_blocks(quality):
    random = np.random.default_rng(quality)
    scene = np.float32(0.002 * random.uniform(1, 1.1, (160, 240, 3)))
    scene[random.integers(160, size=130), random.integers(240, size=130)] = 10 ** random.uniform(-1, 3, (130, 1))
    sky = hdrcodec.decode(hdrcodec.encode(scene, quality=quality)).pixels[..., 1][scene[..., 1] < 0.01]
    assert np.mean(sky > 0.03) < 0.005


@pytest.mark.parametrize("colour", [(1, 0.1, 0.02), (0.02, 0.1, 1), (1, 0.05, 1)])
def test_small_coloured_lights_keep_their_brightness(colour):
    random = np.random.default_rng(0)
    scene = np.float32(0.1 * 2 ** random.normal(0, 0.3, (128, 256, 1)) * np.ones(3))
    lights = np.s_[3::32, 5::32]
    scene[lights] = random.uniform(5, 30, (4, 8, 1)) * colour
    errors = stops_off(hdrcodec.encode(scene), scene)[lights][..., np.argmax(colour)]
    assert np.sqrt(np.square(errors).mean()) < 0.08


@pytest.mark.parametrize("method", ["compand", "sidecar", "gainmap"])
def test_fine_detail_and_colour_are_coded_more_coarsely(room, method):
    luma, blue, red = Image.open(io.BytesIO(hdrcodec.encode(room, method=method, quality=70))).quantization.values()
    assert luma[1] < luma[63] < min(blue[63], red[63])
    assert blue[63] > 2 * blue[1]


@pytest.mark.parametrize("method", ["compand", "sidecar", "gainmap"])
@pytest.mark.parametrize("seed", range(3))
def test_any_size_limit_is_nearly_filled(room, method, seed):
    least, most = (len(hdrcodec.encode(room, method=method, quality=quality)) for quality in (5, 99))
    limit = int(np.exp(np.random.default_rng(seed).uniform(np.log(least), np.log(most))))
    assert 0.93 * limit < len(hdrcodec.encode(room, method=method, max_size=limit)) <= limit


def test_a_generous_size_limit_gives_the_quality_that_was_asked_for(room):
    asked = len(hdrcodec.encode(room, quality=60))
    assert len(hdrcodec.encode(room, quality=60, max_size=10**7)) == asked


@pytest.mark.parametrize("method", ["compand", "sidecar"])
@pytest.mark.parametrize("spread", [2, 60])
def test_a_large_picture_keeps_the_light_of_its_sun(method, spread):
    rows, columns = np.ogrid[:1600, :2600]
    sun = 3e4 * np.exp(-(np.square(rows - 400.0) + np.square(columns - 900.0)) / spread)
    scene = np.float32((0.3 * 2 ** (np.sin(rows / 70) + np.cos(columns / 90)) + sun)[..., None] * [1, 0.9, 0.7])
    decoded = hdrcodec.decode(hdrcodec.encode(scene, method=method)).pixels
    assert decoded.sum(dtype=float) == pytest.approx(scene.sum(dtype=float), rel=0.015)


@pytest.mark.parametrize("colour", [(1, 0.03, 0.03), (0.03, 0.06, 1), (1, 0.5, 0.03)])
def test_the_weak_channels_of_coloured_lights_do_not_speckle(colour):
    glows = sum(200 * np.exp(-(np.square(ROWS - 64) + np.square(COLUMNS - x)) / 18) for x in range(30, 500, 43))
    scene = np.float32(0.02 + glows[..., None] * colour)
    weak = stops_off(hdrcodec.encode(scene), scene)[glows > 20][:, np.argmin(colour)]
    assert np.percentile(np.abs(weak), 90) < 0.5


def test_an_empty_channel_does_not_speckle_beside_colours_outside_the_gamut():
    """Green runs from outside Rec.709 to inside it, and is looked at three stops brighter."""
    texture = 2 ** np.random.default_rng(0).normal(0, 0.25, ROWS.shape)
    green = np.linspace(-0.13, 0.03, COLUMNS.shape[1]) * np.ones_like(texture)
    scene = np.float32(np.dstack([np.ones_like(green), green, np.full_like(green, 0.05)]) * texture[..., None])
    decoded = hdrcodec.decode(hdrcodec.encode(scene, exposure=-0.5)).pixels
    assert np.mean(np.abs(srgb8(8 * decoded).astype(int) - srgb8(8 * scene)).max(axis=2) > 48) < 0.06


def test_black_bars_come_back_black():
    scene = np.float32(300 * 2 ** np.random.default_rng(0).normal(0, 0.5, (128, 128, 3)))
    scene[:29] = 0
    # The decoder's smoothing reaches one block from the edge.
    assert hdrcodec.decode(hdrcodec.encode(scene)).pixels[:21].max() == 0


def test_a_sidecar_leaves_no_halo_round_a_tiny_sun():
    sky = 1.5 * np.exp(3 * np.exp(-np.hypot(ROWS - 30, COLUMNS - 360) / 220))
    ground = 0.12 * np.random.default_rng(0).lognormal(0, 0.2, ROWS.shape)
    scene = np.float32(np.where(ROWS < 88, sky, ground)[..., None] * [0.6, 0.8, 1])
    scene[37:40, 203:206] = 5e4
    errors = np.abs(stops_off(hdrcodec.encode(scene, method="sidecar"), scene))[..., 1]
    distances = np.hypot(ROWS - 38, COLUMNS - 204)
    assert errors[(distances > 3) & (distances < 7)].mean() < 0.035
