"""What HDR screens show: the map beside our header, and the exposure of gain-map files."""

import base64
import io
import json
import re
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scenes import faces, street, window
from support import (
    LUMINANCE,
    browse,
    graded,
    light_error,
    our_segments,
    pu_psnr,
    saved,
    skip_outside_ci,
    srgb_linear,
    tool,
    view,
    waves,
)

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning

SCENE = faces()
SDR = saved(graded(SCENE), quality=95, subsampling="4:4:4")
KINDS = {
    "compand": {},
    "compact": {"look": "compact"},
    "sidecar": {"method": "sidecar"},
    "supplied sidecar": {"sdr": SDR, "screen": True},
    "gainmap": {"method": "gainmap"},
    "supplied gainmap": {"sdr": SDR, "method": "gainmap"},
}
every_kind = pytest.mark.parametrize("kind", KINDS)
with_header = pytest.mark.parametrize("kind", [kind for kind in KINDS if "gainmap" not in kind])


@pytest.fixture(scope="module")
def files():
    """The scene's scale is far from a screen's."""
    return {kind: hdrcodec.encode(SCENE * 1000, **options) for kind, options in KINDS.items()}


def on_screen(data, headroom):
    return hdrcodec.decode(data, headroom=headroom).pixels


def without_header(data):
    for start, end in reversed(our_segments(data)):
        data = data[:start] + data[end:]
    return data


@with_header
def test_the_map_changes_neither_the_base_nor_the_pixels(files, kind):
    plain = hdrcodec.encode(SCENE * 1000, **KINDS[kind] | {"screen": False})
    assert_array_equal(view(files[kind]), view(plain))
    assert_array_equal(hdrcodec.decode(files[kind]), hdrcodec.decode(plain))
    facts = hdrcodec.info(files[kind])["screen_map"]
    assert hdrcodec.gain_map(files[kind]).shape[:2] == (facts["map_height"], facts["map_width"])
    assert facts["dialects"] == ["iso", "xmp"]
    with pytest.raises(HdrCodecError, match="only to files with a gain map"):
        on_screen(plain, 1)


@pytest.mark.parametrize(
    ("image", "options", "expected"),
    [
        (SCENE, {}, True),
        (SCENE[..., 0], {}, True),
        (SCENE, {"method": "sidecar"}, True),
        (SCENE, {"screen": False}, False),
        (SCENE, {"container": "tiff"}, False),
        (SCENE, {"sdr": SDR}, True),
        (SCENE, {"sdr": SDR, "screen": False}, False),
        (SCENE, {"operator": "adaptive"}, True),
        (np.uint16(SCENE * 1000), {}, False),
        (np.uint16(SCENE * 1000), {"screen": True}, True),
    ],
)
def test_which_files_have_one(image, options, expected):
    data = hdrcodec.encode(image, **options)
    assert ("screen_map" in hdrcodec.info(data), b"urn:iso:std:iso:ts:21496" in data) == (expected, expected)


@every_kind
def test_no_headroom_gives_the_base(files, kind):
    assert_allclose(on_screen(files[kind], 0), srgb_linear(view(files[kind])), atol=1e-4)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_no_headroom_gives_a_supplied_base_at_any_exposure(scale):
    data = hdrcodec.encode(SCENE * scale, sdr=SDR, method="gainmap", exposure=0)
    assert_allclose(on_screen(data, 0), srgb_linear(view(SDR)), atol=1e-4)


@every_kind
def test_a_screen_shows_mid_tones_as_the_base_does_and_lights_above_white(files, kind):
    base, screen = srgb_linear(view(files[kind])) @ LUMINANCE, on_screen(files[kind], 8) @ LUMINANCE
    middle = (base > 0.02) & (base < 0.6)
    assert 0.7 < np.median(screen[middle] / base[middle]) < 2.4
    assert screen[6:12, 84:108].min() > 3
    assert light_error(SCENE * 1000, hdrcodec.decode(files[kind])) < 0.02


@pytest.mark.parametrize("method", ["compand", "sidecar", "gainmap"])
@pytest.mark.parametrize("exposure", [-1, 0, 1.5])
def test_a_screen_shows_the_scene_at_its_exposure(method, exposure):
    data = hdrcodec.encode(SCENE, method=method, exposure=exposure)
    assert pu_psnr(SCENE * 2**exposure, on_screen(data, 8)) > 33
    assert light_error(SCENE * 2**exposure, on_screen(data, 8)) < 0.03


@pytest.mark.parametrize("method", ["compand", "gainmap"])
@pytest.mark.parametrize("scene", [street, window])
def test_highlights_roll_off_on_a_modest_screen(method, scene):
    data = hdrcodec.encode(scene(), method=method)
    for headroom in (1, 2, 3):
        peaks = on_screen(data, headroom).max(axis=2) / 2**headroom
        assert np.mean(peaks > 1.05) < 0.005
        assert peaks.max() > 0.6


@with_header
def test_a_stripped_header_leaves_the_display_rendition_and_a_warning(files, kind):
    data = without_header(files[kind]).replace(b"hdrC", b"othr")  # the profile's tag would prevail
    with pytest.warns(HdrCodecWarning, match="only its display rendition"):
        pixels = hdrcodec.decode(data).pixels
    assert pu_psnr(SCENE, pixels / 1000) > 28
    assert_array_equal(on_screen(data, 2), on_screen(files[kind], 2))


@pytest.mark.filterwarnings("error")
def test_ordinary_gain_map_files_do_not_warn(files):
    theirs = imagecodecs.ultrahdr_encode(np.dstack([SCENE, SCENE[..., 0]]).astype(np.float16), gamut=0, transfer=0)
    for data in (files["gainmap"], files["supplied gainmap"], theirs):
        assert hdrcodec.decode(data).pixels.shape == SCENE.shape


def test_the_image_outlives_its_map(files):
    data = files["compand"]
    assert_array_equal(hdrcodec.decode(tool("jpegtran", "-copy", "all", data=data)), hdrcodec.decode(data))
    with pytest.warns(HdrCodecWarning, match="map for HDR screens is damaged"):
        assert_array_equal(hdrcodec.decode(data[:-9]), hdrcodec.decode(data))
    with pytest.raises(HdrCodecError, match="truncated"):
        on_screen(data[:-9], 1)


@pytest.mark.parametrize("method", ["compand", "sidecar"])
def test_a_size_limit_counts_the_map(method):
    scene = waves(64, 96)
    most = (len(hdrcodec.encode(scene, method=method, quality=1)) + len(hdrcodec.encode(scene, method=method))) // 2
    data = hdrcodec.encode(scene, method=method, max_size=most)
    assert len(data) <= most
    assert "screen_map" in hdrcodec.info(data)


def test_pillow_alone_sees_one_jpeg(files):
    """In a process of its own, because `register` cannot be undone."""
    program = "import sys, PIL.Image; p = PIL.Image.open(sys.stdin.buffer); print(p.format, getattr(p, 'n_frames', 1))"
    result = subprocess.run([sys.executable, "-c", program], input=files["compand"], capture_output=True, check=True)
    assert (result.stdout.split(), result.stderr) == ([b"JPEG", b"1"], b"")


@pytest.mark.parametrize("kind", ["compand", "sidecar", "supplied sidecar", "gainmap", "supplied gainmap"])
def test_an_edit_keeps_the_map_in_step(files, kind):
    after = hdrcodec.edit(files[kind], crop=(150, 80, 20, 0), rotate=90)
    assert pu_psnr(np.rot90(on_screen(files[kind], 8)[:80, 20:170], -1), on_screen(after, 8)) > 32


def test_an_edit_adds_no_map():
    assert "screen_map" not in hdrcodec.info(hdrcodec.edit(hdrcodec.encode(SCENE, screen=False), flip="h"))


@pytest.mark.parametrize("options", [{}, {"dpi": (300, 300), "comment": b"moves the map"}, {"quality": 85}])
@pytest.mark.parametrize("kind", ["compand", "supplied sidecar"])
def test_pillow_keeps_the_map_in_step(files, kind, options):
    hdrcodec.register()
    with Image.open(io.BytesIO(files[kind])) as picture:
        after = saved(picture, **options)
        assert_array_equal(picture.hdr(headroom=2), on_screen(files[kind], 2))
    assert pu_psnr(on_screen(files[kind], 8), libultrahdr(after, 8)) > (32 if "quality" in options else 45)


def libultrahdr(data, headroom):
    return imagecodecs.ultrahdr_decode(data, boost=2.0**headroom)[..., :3].astype(np.float32)


@every_kind
@pytest.mark.parametrize("headroom", [0, 1, 2.5, 8])
def test_libultrahdr_agrees(files, kind, headroom):
    assert pu_psnr(on_screen(files[kind], headroom), libultrahdr(files[kind], headroom)) > 45


# A float16 canvas draws an image as a screen with `globalHDRHeadroom` would, and gives extended sRGB.
CANVAS = """<pre id="out"></pre><script>
onload = () => out.textContent = JSON.stringify([...document.images].map(image => HEADROOMS.map(headroom => {
    const {naturalWidth: width, naturalHeight: height} = image;
    const context = new OffscreenCanvas(width, height).getContext("2d", {colorType: "float16"});
    if (!("globalHDRHeadroom" in context)) return null;
    context.globalHDRHeadroom = headroom;
    context.drawImage(image, 0, 0);
    const samples = context.getImageData(0, 0, width, height, {pixelFormat: "rgba-float16"}).data;
    return new Uint8Array(samples.buffer).toBase64();
})));
</script>"""


def test_chromium_agrees(files, tmp_path):
    headrooms, page = [0, 1, 2.5, 8], tmp_path / "page.html"
    images = "".join(f'<img src="data:image/jpeg;base64,{base64.b64encode(data).decode()}">' for data in files.values())
    page.write_text(images + CANVAS.replace("HEADROOMS", str(headrooms)))
    dom = browse(page, "--enable-experimental-web-platform-features", "--enable-blink-features=CanvasGlobalHDRHeadroom")
    drawn = json.loads(re.search(r'<pre id="out">(.*?)</pre>', dom)[1])
    if drawn[0][0] is None:
        skip_outside_ci("this Chromium's canvas has no HDR headroom")
    for (kind, data), renditions in zip(files.items(), drawn, strict=True):
        for headroom, text in zip(headrooms, renditions, strict=True):
            signal = np.frombuffer(base64.b64decode(text), np.float16).reshape(*SCENE.shape[:2], 4)[..., :3]
            light = np.sign(signal) * srgb_linear(255 * abs(np.float64(signal)))
            assert pu_psnr(on_screen(data, headroom), light) > 45, (kind, headroom)
