"""Generated scenes that are hard to show well. Each is linear Rec.709, with 1.0 at white."""

import colorsys

import numpy as np
from support import view, waves

import hdrcodec

HEIGHT, WIDTH = 96, 192
HUES = np.arange(0, 360, 30)
SKINS = np.array([[0.05, 0.025, 0.015], [0.17, 0.085, 0.055], [0.55, 0.31, 0.22], [0.95, 0.62, 0.5]])
LAMPS = [(24, 30), (30, 100), (20, 160)]
Y, X = np.mgrid[:HEIGHT, :WIDTH]


def cloth(seed=0, span=1.5):
    """A grey texture around 1."""
    return np.repeat(waves(3 * HEIGHT, 3 * WIDTH, seed, span)[::3, ::3].mean(axis=2, keepdims=True) / 0.18, 3, axis=2)


def light_centres():
    return [(24 + 48 * (index // 6), 16 + 32 * (index % 6)) for index in range(len(HUES))]


def lights():
    """A light of each hue, whose glow rises from black to 200."""
    scene = np.zeros((HEIGHT, WIDTH, 3))
    for (y, x), hue in zip(light_centres(), HUES, strict=True):
        distance = np.hypot(Y - y, X - x)
        glow = 200 * np.exp2(-np.maximum(distance - 3, 0)) * (distance < 16)
        scene += glow[..., None] * colorsys.hsv_to_rgb(hue / 360, 0.98, 1)
    return np.float32(scene)


def face(index):
    return np.hypot(Y - 56, X - 24 - 48 * index) < 14


def faces():
    """Four shaded faces, from dark to pale, under a bright lamp."""
    scene = 0.12 * cloth()
    for index, skin in enumerate(SKINS):
        across = (X - 24 - 48 * index) / 22
        inside = np.hypot((Y - 56) / 26, across) < 1
        scene[inside] = (1 + 0.5 * across[inside])[:, None] * skin
    scene[4:14, 80:112] = 12
    return np.float32(scene)


def product():
    """A shiny red ball on pure black."""
    scene, distance = np.zeros((HEIGHT, WIDTH, 3)), np.hypot(Y - 48, X - 96) / 32
    scene += np.sqrt(np.maximum(1 - distance**2, 0))[..., None] * [0.6, 0.08, 0.05]
    scene += (30 * np.exp(-(np.hypot(Y - 38, X - 86) ** 2) / 6) * (distance < 1))[..., None]
    return np.float32(scene)


def fog():
    """Half a stop of contrast, and nothing dark or bright."""
    return np.float32(0.45 * cloth(1, span=0.5) * [0.95, 1, 1.05])


def noise():
    """Three grainy greys beside a lamp."""
    greys = np.array([0.02, 0.1, 0.4])[X // 64] * np.random.default_rng(0).normal(1, 0.08, X.shape)
    greys[:12, 80:112] = 20
    return np.float32(np.dstack([greys] * 3))


def street():
    """A black sky, sodium lamps, and their pools of light."""
    scene = np.where(Y[..., None] < 48, 2e-5, 0.008 * cloth(2))
    for y, x in LAMPS:
        pool = 0.25 * np.exp(-((np.hypot(3 * (Y - 76), X - x) / 22) ** 2)) * (Y >= 48)
        scene += (pool + 40 * (np.hypot(Y - y, X - x) < 4))[..., None] * [1, 0.55, 0.15]
    return np.float32(scene)


def window():
    """A dark room on the left, and daylight ten stops brighter on the right."""
    return np.float32(np.where(X[..., None] < 120, 0.008 * cloth(3) * [1.2, 1, 0.7], 8 * cloth(4) * [0.8, 1, 1.2]))


SCENES = {scene.__name__: scene for scene in (lights, faces, product, fog, noise, street, window)}


def picture_of(scene, maker):
    """What a viewer shows of it, by a method's name, "tiff" or "tonemap"."""
    if maker == "tonemap":
        return hdrcodec.tonemap(scene).astype(float)
    options = {"container": "tiff"} if maker == "tiff" else {"method": maker}
    return view(hdrcodec.encode(scene, **options)).astype(float)
