"""The page of `view` and `compare --report`, in Chromium."""

import io
import re
from base64 import b64encode
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from making import written
from PIL import Image
from playwright.sync_api import expect
from support import CONFORMANCE, pu_psnr, srgb8, srgb_linear, waves

import hdrcodec

pytestmark = pytest.mark.subprocess
HOSTILE = "<img src=x onerror=alert(1)><!--<script>$title&.jpg"
STEPS = np.exp2(np.arange(-4.0, 4)).repeat(8)[None, :, None] * np.ones((40, 1, 1)) * [1, 0.5, 0.25]


@pytest.fixture
def opened(command, tab, tmp_path):
    return partial(open_page, command, tab, tmp_path)


def open_page(command, tab, folder, *words):
    assert command(*words, "page.html")[0] == 0
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto((folder / "page.html").as_uri())
    expect(tab.locator("#values")).to_contain_text("Point at", timeout=30_000)
    assert all(url.startswith(("data:", "blob:")) for url in requests[1:])
    return tab


def shown(tab, pane=0):
    tab.evaluate("new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)))")
    return np.asarray(Image.open(io.BytesIO(tab.locator("main canvas").nth(pane).screenshot())).convert("RGB"), int)


def centre(tab):
    picture = shown(tab)
    return picture[len(picture) // 2, picture.shape[1] // 2 + 20]


def srgb(light):
    return 255 * (1.055 * np.minimum(light, 1) ** (1 / 2.4) - 0.055)


def press(tab, *keys):
    for key in keys:
        tab.keyboard.press(key)


def test_exposure_and_false_colour_by_keyboard(opened):
    hdrcodec.write("steps.png", STEPS)
    tab = opened("view", "steps.png", "--output")
    expect(tab.locator("#sdr-screen")).to_be_visible()
    expect(tab.locator("#hdr")).to_be_hidden()
    np.testing.assert_allclose(centre(tab), srgb(STEPS[0, 32]), atol=1)
    press(tab, "[", "[", "Tab", *["ArrowLeft"] * 4)  # the arrows move the slider once it has the focus
    expect(tab.locator("#stops")).to_have_text("-2 stops")
    np.testing.assert_allclose(centre(tab), srgb(STEPS[0, 32] / 4), atol=1)
    press(tab, "f")
    picture = shown(tab)
    bands = picture[len(picture) // 2, picture.shape[1] // 16 :: picture.shape[1] // 8]
    assert len(np.unique(bands, axis=0)) == 8
    assert np.ptp(bands, axis=1).min() > 40
    expect(tab.locator("#histogram")).to_have_attribute("aria-label", re.compile("from -5 to 3 stops"))
    expect(tab.locator("#base")).to_be_hidden()


def test_values_zoom_and_pan(opened):
    counts = np.arange(-1000, 70_000, 10, dtype=np.int32)[:6000].reshape(60, 100)
    hdrcodec.write("scan.tif", counts, lossless=True)
    tab = opened("view", "scan.tif", "--output")
    press(tab, "Shift+ArrowRight", "Shift+ArrowUp")
    expect(tab.locator("#values")).to_have_text(f"x 51, y 29\nY {counts[29, 51]}")
    press(tab, "0", "1", "+", "+")
    expect(tab.locator("#zoom")).to_have_text("400%")
    box = tab.locator("main canvas").bounding_box()
    x, y = box["x"] + box["width"] / 2 + 2, box["y"] + box["height"] / 2 + 2
    tab.mouse.move(x, y)
    tab.mouse.down()
    tab.mouse.move(x + 40, y - 20)
    tab.mouse.up()
    tab.mouse.move(x, y)
    expect(tab.locator("#values")).to_have_text(f"x 40, y 35\nY {counts[35, 40]}")
    tab.mouse.move(x + 80, y)
    tab.mouse.wheel(0, -300)
    expect(tab.locator("#zoom")).to_have_text("800%")
    tab.mouse.move(x + 81, y)
    expect(tab.locator("#values")).to_contain_text("x 60, y 35")


def test_the_switch_shows_the_base(opened):
    base = np.rint(srgb(STEPS[..., ::-1] / 8)).astype(np.uint8)
    hdrcodec.write("steps.jpg", STEPS, method="sidecar", sdr=base, exposure=0)
    tab = opened("view", "steps.jpg", "--output")
    assert centre(tab)[0] > 200
    press(tab, "b")
    np.testing.assert_allclose(centre(tab), base[0, 32], atol=3)
    expect(tab.locator("#base")).to_have_attribute("aria-pressed", "true")


def test_odd_values_are_told_as_they_are(opened):
    pixels = np.full((1, 1, 3), (np.nan, -2.5, np.inf), np.float32)
    hdrcodec.write("odd.tif", pixels, lossless=True)
    tab = opened("view", "odd.tif", "--output")
    press(tab, "ArrowUp")
    expect(tab.locator("#values")).to_contain_text("R NaN   G -2.5   B Infinity")


def test_the_report(opened, room):
    hdrcodec.write("scene.exr", room)
    hdrcodec.write(HOSTILE, room)
    tab = opened("compare", "scene.exr", HOSTILE, "--report")
    expect(tab.locator("h1")).to_have_text(f"{HOSTILE} against scene.exr")
    expect(tab.locator("figcaption")).to_have_text(["scene.exr", HOSTILE, re.compile("The base"), re.compile("Error")])
    expect(tab.locator("aside")).to_contain_text(f"{pu_psnr(room, hdrcodec.read(HOSTILE)):.2f} dB")
    assert not tab.locator("img").count()
    before = [shown(tab, pane).mean() for pane in range(3)]
    tab.locator("#exposure").fill("-4")
    after = [shown(tab, pane).mean() for pane in range(3)]
    assert [dark < 0.7 * usual for dark, usual in zip(after, before, strict=True)] == [True, True, False]


@pytest.mark.parametrize("case", ["gainmap/wide.jpg", "values/alpha.tif", "values/black.tif", "values/huge.tif"])
def test_other_kinds_of_file(opened, case):
    tab = opened("view", CONFORMANCE / case, "--output")
    press(tab, "Shift+ArrowLeft")
    x, y, first = re.match(r"x (\d+), y (\d+)\s+\w (\S+)", text_after_drawing(tab)).groups()
    wanted = np.atleast_3d(hdrcodec.read(CONFORMANCE / case).pixels)[int(y), int(x), 0]
    assert float(first) == pytest.approx(wanted, rel=1e-3)


def text_after_drawing(tab):
    shown(tab)
    return tab.locator("#values").text_content()


@pytest.mark.parametrize("has_browser", [True, False])
def test_without_an_output_the_page_is_opened(command, monkeypatch, tmp_path, has_browser):
    addresses = []
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("webbrowser.open", lambda address: addresses.append(address) or has_browser)
    status, out, err = command("view", CONFORMANCE / "natural/grey.jpg")
    assert addresses == [Path(out.strip()).as_uri()]
    assert "<title>grey.jpg" in Path(out.strip()).read_text()
    assert (status, "no browser" in err) == (not has_browser, not has_browser)


def test_nothing_is_replaced_unasked(command):
    hdrcodec.write("steps.exr", STEPS)
    Path("page.html").write_text("mine")
    assert "--force" in command("view", "steps.exr", "--output", "page.html")[2]
    assert ".html" in command("view", "steps.exr", "--output", "steps.exr", "--force")[2]
    assert Path("page.html").read_text() == "mine"


def test_infinity_is_left_out_of_the_histogram(opened):
    pixels = STEPS.copy()
    pixels[0, 0] = np.inf
    hdrcodec.write("odd.tif", pixels.astype(np.float32), lossless=True)
    histogram = opened("view", "odd.tif", "--output").locator("#histogram")
    expect(histogram).to_have_attribute("aria-label", re.compile("from -5 to 3 stops"))


def test_it_reads_as_it_is_told(opened):
    Image.new("RGB", (8, 8), (188, 188, 188)).save("plain.jpg")
    tab = opened("view", "plain.jpg", "--transfer", "srgb", "--output")
    press(tab, "Shift+ArrowUp")
    expect(tab.locator("#values")).to_contain_text("R 0.502")


def test_the_report_shows_both_scans_on_one_scale(opened):
    counts = np.arange(-1000, 2000, dtype=np.int16).reshape(50, 60)
    hdrcodec.write("a.tif", counts)
    counts[0, 0] = -9000
    hdrcodec.write("b.tif", counts)
    tab = opened("compare", "a.tif", "b.tif", "--report")
    assert abs(shown(tab, 0).mean() - shown(tab, 1).mean()) < 1


LIGHT_OF_A_PICTURE = """async (image) => {
    await image.decode();
    const [width, height] = [image.naturalWidth, image.naturalHeight];
    const context = new OffscreenCanvas(width, height).getContext("2d", { colorType: "float16" });
    context.globalHDRHeadroom = Infinity;
    context.drawImage(image, 0, 0);
    return [...context.getImageData(0, height >> 1, width, 1, { pixelFormat: "rgba-float16" }).data];
}"""


def light_of(image):
    """The middle of each step, as Chromium gives it to a screen with no limit."""
    signal = np.reshape(image.evaluate(LIGHT_OF_A_PICTURE), (-1, 4))[4::8, :3]
    return srgb_linear(255 * signal)


def test_an_hdr_screen_shows_hdr(command, hdr_tab, tmp_path):
    hdrcodec.write("steps.png", STEPS)
    tab = open_page(command, hdr_tab, tmp_path, "view", "steps.png", "--output")
    expect(tab.locator("#sdr-screen")).to_be_hidden()
    for headroom in (1, 3.25):
        tab.locator("#headroom").fill(str(headroom))
        peak = pytest.approx(min(2**headroom, 4), rel=0.02)
        for _ in range(100):  # a picture that was begun before the change may be shown first
            if (light := light_of(tab.locator("main img")))[:, 1].max() == peak:
                break
            tab.wait_for_timeout(50)
        np.testing.assert_allclose(light[:6], STEPS[0, 4:48:8], rtol=0.02)
        assert light[:, 1].max() == peak
    press(tab, "h")
    expect(tab.locator("main img")).to_have_count(0)
    np.testing.assert_allclose(centre(tab), srgb(STEPS[0, 32]), atol=1)


@pytest.mark.parametrize(
    "options", [{"exposure": 0}, {"sdr": srgb8(STEPS / 8), "exposure": 0}, {"to_transfer": "pq", "quality": 90}]
)
def test_chromium_shows_our_avif_as_hdr(hdr_tab, options):
    hdr_tab.set_content(f'<img src="data:image/avif;base64,{b64encode(written(STEPS, "avif", **options)).decode()}">')
    np.testing.assert_allclose(light_of(hdr_tab.locator("img")), STEPS[0, 4::8], rtol=0.06)


@pytest.mark.parametrize("name", ["a.jpg", "a.avif"])
def test_it_opens_at_the_recorded_exposure(opened, name):
    hdrcodec.write(name, STEPS, exposure=-1.5)
    expect(opened("view", name, "--output").locator("#stops")).to_have_text("-1.5 stops")


def test_it_meters_a_scene(opened, room):
    hdrcodec.write("dim.exr", room / 64)
    found = opened("view", "dim.exr", "--output").locator("#stops").text_content()
    chosen = hdrcodec.info(hdrcodec.encode(room / 64))["parameters"]["exposure"]
    assert float(found.split()[0]) == pytest.approx(chosen, abs=0.1)


def test_channels_alpha_and_the_gain_map(opened):
    image = hdrcodec.HdrImage(STEPS, alpha=np.full(STEPS.shape[:2], 0.5), premultiplied=False)
    hdrcodec.write("a.avif", image, exposure=0)
    tab = opened("view", "a.avif", "--output")
    for wanted in (*srgb(STEPS[0, 32]), 128):
        press(tab, "c")
        np.testing.assert_allclose(centre(tab), wanted, atol=3)
    press(tab, "b", "m")
    np.testing.assert_allclose(centre(tab), hdrcodec.gain_map("a.avif")[20, 33], atol=3)
    expect(tab.locator("#base")).to_have_attribute("aria-pressed", "false")


@pytest.mark.parametrize("flags", [(), ("--exact",)])
def test_a_page_keeps_to_its_budget_and_says_what_that_costs(opened, monkeypatch, flags):
    monkeypatch.setattr("hdrcodec.cli.view._MOST_BYTES", 0)
    pixels = (waves(300, 400) * np.random.default_rng(0).lognormal(0, 0.03, (300, 400, 3))).astype(np.float32)
    hdrcodec.write("noisy.exr", pixels)
    tab = opened("view", "noisy.exr", *flags, "--output")
    press(tab, "Shift+ArrowLeft")
    found = re.findall(r"[RGB] (\S+)", text_after_drawing(tab))
    stated = re.search(r"within ([\d.]+)%", tab.locator("#precision").text_content())
    assert (stated is None) == bool(flags) == (Path("page.html").stat().st_size > 2 * 300 * 400 + 30_000)
    bound = float(stated[1]) / 100 + 5e-3 if stated else 6e-4  # with the rounding of the digits
    np.testing.assert_allclose(np.float64(found), pixels[150, 199], rtol=bound)
