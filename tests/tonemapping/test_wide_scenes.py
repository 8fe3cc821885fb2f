"""Scenes that no one exposure can show, and SDR content, which needs no tone mapping at all."""

import io

import numpy as np
import pytest
from scenes import X, Y, cloth, picture_of, window
from scipy import ndimage
from support import LUMINANCE, srgb8, srgb_linear, view

import hdrcodec

every_maker = pytest.mark.parametrize("maker", ["compand", "sidecar", "gainmap", "tiff", "tonemap"])
ROOM, OUTSIDE = np.s_[:, :104], np.s_[:, 136:]
CHART = np.s_[24:72, 48:144]


def detail(picture):
    lumas = picture @ LUMINANCE
    return np.abs(lumas - ndimage.gaussian_filter(lumas, 4)).mean()


def chart_on_white(glint):
    scene = np.ones((*X.shape, 3))
    scene[CHART] = srgb_linear(np.random.default_rng(0).integers(20, 220, (3, 6, 3)).repeat(16, 0).repeat(16, 1))
    return np.float32(scene + (glint - 1) * np.exp(-(np.hypot(Y - 10, X - 170) ** 2) / 8)[..., None])


@every_maker
@pytest.mark.parametrize("scale", [1e-4, 0.1, 1e4])
def test_a_wide_scene_looks_the_same_at_any_scale(maker, scale):
    assert np.abs(picture_of(window() * np.float32(scale), maker) - picture_of(window(), maker)).mean() < 0.5


@every_maker
def test_each_part_keeps_much_of_the_detail_of_its_own_exposure(maker):
    """The reference for each part is a plain picture that shows it as bright as we do."""
    scene, picture = window(), picture_of(window(), maker)
    for part, least in ((ROOM, 0.7), (OUTSIDE, 0.25)):
        plain = srgb8(scene[part] * (srgb_linear(picture[part]) @ LUMINANCE).mean() / (scene[part] @ LUMINANCE).mean())
        assert detail(picture[part]) > least * detail(plain.astype(float))
    red, _, blue = picture[OUTSIDE].mean(axis=(0, 1))
    assert blue - red > 12


def test_local_compression_follows_the_range():
    def gamma(stops_apart):
        scene = np.float32(0.18 * cloth() * np.where(X < 120, 2.0**-stops_apart, 1)[..., None])
        return hdrcodec.info(hdrcodec.encode(scene))["parameters"]["gamma"]

    assert 1 == gamma(2) > gamma(6) > gamma(10)


def test_an_exposure_still_sets_a_wide_scenes_brightness():
    ramp = np.float32(np.geomspace(0.002, 30, X.shape[1])[:, None] * cloth(span=0.7))
    for stops in (-2, 0, 2):
        mid_grey = np.abs(np.log2(ramp @ LUMINANCE / 0.18) + stops) < 0.25
        assert view(hdrcodec.encode(ramp, exposure=stops))[mid_grey].mean() == pytest.approx(srgb8(0.18), abs=10)


@every_maker
def test_a_sky_that_fills_most_of_the_picture_is_not_grey(maker):
    scene = np.float32(np.where(Y < 70, 20 * cloth(span=0.6)[..., 0], 0.03 * cloth(1)[..., 0]))
    assert picture_of(np.dstack([scene] * 3), maker)[:60].mean() > 195


@every_maker
@pytest.mark.parametrize("glint", [1, 4, 50])
@pytest.mark.parametrize("kind", ["linear", "in nits", "pq"])
def test_a_page_keeps_its_white_and_its_colours(maker, glint, kind):
    image = scene = chart_on_white(glint)
    if kind == "pq":
        hdrcodec.write(signal := io.BytesIO(), np.minimum(scene, 49), format="png")
        image = hdrcodec.read(signal.getvalue())
    picture = picture_of(scene * 203 if kind == "in nits" else image, maker)
    assert np.median(picture[80:]) >= 238
    assert np.abs(picture[CHART] - srgb8(scene[CHART])).mean() < 2


@pytest.mark.parametrize("glint", [1, 4, 50])
def test_a_page_and_its_glint_come_back(glint):
    scene = chart_on_white(glint)
    decoded = hdrcodec.decode(hdrcodec.encode(scene)).pixels
    assert np.abs(decoded[80:] - 1).max() < 0.03
    assert decoded[10, 170] == pytest.approx(scene[10, 170], rel=0.2)


def test_a_dark_screenshot_keeps_its_tones():
    codes = np.full((*X.shape, 3), 30)
    codes[CHART] = np.random.default_rng(1).integers(40, 200, (3, 6, 3)).repeat(16, 0).repeat(16, 1)
    codes[8:12, 16:176] = 255
    picture = view(hdrcodec.encode(np.float32(srgb_linear(codes))))
    assert np.abs(picture[16:] - codes[16:]).mean() < 2
    assert picture[9:11, 20:170].mean() > 238


@pytest.mark.parametrize("sky", [(1, 1, 1), (0.6, 0.8, 1)], ids=["overcast", "blue"])
@pytest.mark.parametrize("brightness", [2, 4, 10, 50])
def test_a_backlit_face_is_no_silhouette(sky, brightness):
    face = np.hypot((Y - 60) / 45, (X - 96) / 32) < 1
    scene = np.where(face[..., None], cloth(span=0.4) * [0.11, 0.06, 0.04], np.multiply(sky, brightness))
    picture = view(hdrcodec.encode(np.float32(scene * np.random.default_rng(0).normal(1, 0.01, scene.shape))))
    assert (picture[face] @ LUMINANCE).mean() > 48
    assert (picture[:10] @ LUMINANCE).mean() > 195


@pytest.mark.parametrize("side", [8, 20, 24, 44])
def test_a_page_stays_white_round_an_hdr_photo(side):
    scene = chart_on_white(1)
    scene[:side, :side] = 3 * cloth(span=3)[:side, :side]
    data = hdrcodec.encode(scene)
    assert np.median(view(data)[80:]) >= 230
    assert np.abs(np.log2(hdrcodec.decode(data).pixels / scene))[:side, :side].mean() < 0.25


def test_more_exposure_never_darkens_a_page():
    means = [view(hdrcodec.encode(chart_on_white(1), exposure=stops)).mean() for stops in np.arange(-1, 3, 0.25)]
    assert (np.diff(means) > 0).all()
