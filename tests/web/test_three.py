"""The three.js loader and its example, in Chromium."""

import base64
import io
import shutil

import numpy as np
import pytest
from PIL import Image
from sky import directions, render
from support import CONFORMANCE

import hdrcodec

pytestmark = pytest.mark.subprocess
LOADING = """async ([url, type]) => {
  const [THREE, { HdrCodecLoader }] = await Promise.all([import("three"), import("hdrcodec/three")]);
  const texture = await new HdrCodecLoader().setDataType(THREE[type]).loadAsync(url).catch((error) => error);
  return texture.message ?? new Uint8Array(texture.image.data.buffer).toBase64();
}"""


def light_of(pixels):
    return (pixels * np.sin((np.arange(len(pixels)) + 0.5) / len(pixels) * np.pi)[:, None, None]).sum(axis=(0, 1))


@pytest.mark.parametrize(("name", "kind"), [("HalfFloatType", np.float16), ("FloatType", np.float32)])
@pytest.mark.parametrize("rows_up", [0, 78], ids=["low", "overhead"])
def test_the_sun_keeps_its_energy(tab, site, tmp_path, name, kind, rows_up):
    sky = np.roll(render(512) * 40, -rows_up, axis=0)
    assert sky.max() > 10 * 65504
    hdrcodec.write(tmp_path / "sky.jpg", sky, screen=False)
    tab.goto(f"{site}/example/empty.html")
    texture = np.frombuffer(base64.b64decode(tab.evaluate(LOADING, ["../sky.jpg", name])), kind).reshape(256, 512, 4)
    np.testing.assert_allclose(light_of(texture[..., :3].astype(float)), light_of(sky), rtol=0.02)


@pytest.mark.parametrize(
    ("level", "options", "words"), [(1, {"method": "sidecar"}, "this is a sidecar"), (1e6, {}, "too much of the image")]
)
def test_a_failure_names_the_file(tab, site, tmp_path, level, options, words):
    hdrcodec.write(tmp_path / "flat.jpg", np.full((16, 32, 3), level, np.float32), **options)
    tab.goto(f"{site}/example/empty.html")
    assert tab.evaluate(LOADING, ["../flat.jpg", "HalfFloatType"]).startswith(f"../flat.jpg: {words}")


def test_a_strict_loader_refuses_an_edited_picture(tab, site, tmp_path):
    shutil.copy(CONFORMANCE / "edited/turned.jpg", tmp_path)
    tab.goto(f"{site}/example/empty.html")
    loading = """async (strict) => {
      const loader = new (await import("hdrcodec/three")).HdrCodecLoader().setStrict(strict);
      return loader.loadAsync("../turned.jpg").then(({ image }) => image.width, ({ message }) => message);
    }"""
    assert tab.evaluate(loading, False) == 31
    assert "strict" in tab.evaluate(loading, True)


def test_the_example_is_lit_by_the_sun(tab, site, tmp_path):
    sky = render(1024)
    hdrcodec.write(tmp_path / "example/sky.jpg", sky, screen=False)
    tab.goto(f"{site}/example/index.html")
    tab.wait_for_selector("canvas", timeout=120_000)
    shown = np.asarray(Image.open(io.BytesIO(tab.screenshot(timeout=120_000))).convert("RGB")) / 255
    focal, towards = 350 / np.tan(np.radians(20)), directions(1024)
    for normal in ([0, 0, 1], [0, 0.6, 0.8], [0.7, -0.5, 0.51]):
        x, y, z = np.add(normal, [-1.15, 0, -6])
        code = shown[round(350 + focal * y / z), round(550 - focal * x / z), 1]
        irradiance = light_of(sky * np.maximum(towards @ normal, 0)[..., None])[1] * (2 * np.pi / 1024) ** 2
        # Lambert's law, for an albedo of a half. The tone mapping takes off 0.04, and three.js only approximates.
        assert ((code + 0.055) / 1.055) ** 2.4 + 0.04 == pytest.approx(0.5 * irradiance / np.pi, rel=0.35), normal
