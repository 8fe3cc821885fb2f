"""The browser reader's size, and its time in Chromium for environment maps of 2048x1024. Run `make web` first."""

import argparse
import base64
import gzip
import runpy
import shutil
import statistics
from pathlib import Path

from playwright.sync_api import sync_playwright

import hdrcodec

ROOT = Path(__file__).parents[1]
RUNS = 5
TIMING = """async ([script, file]) => {
  const { decode } = await import(URL.createObjectURL(new Blob([script], { type: "text/javascript" })));
  const bytes = Uint8Array.fromBase64(file), start = performance.now();
  await decode(bytes);
  return (performance.now() - start) / 1000;
}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", nargs="*", type=Path, help="each is tiled to that size, to keep its detail")
    script = (ROOT / "web/dist/index.js").read_text()
    print(f"{len(gzip.compress(script.encode())) / 1000:.1f} KB gzipped")
    scenes = {"generated sky": runpy.run_path(str(ROOT / "examples/sky.py"))["render"]()}
    for path in parser.parse_args().photos:
        pixels = hdrcodec.read(path).pixels
        scenes[path.name] = pixels.take(range(1024), 0, mode="wrap").take(range(2048), 1, mode="wrap")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, scene in scenes.items():
            for look in ("natural", "compact"):
                data, seconds = hdrcodec.encode(scene, look=look, screen=False), []
                for _ in range(RUNS):
                    with browser.new_page() as page:  # a new one each time, so that nothing is compiled yet
                        page.wait_for_timeout(500)  # until Chromium's own start-up has left the cores
                        seconds.append(page.evaluate(TIMING, [script, base64.b64encode(data).decode()]))
                print(f"{name:28} {look:8} {len(data) / 1000:5.0f} KB  {statistics.median(seconds):.2f} s")


if __name__ == "__main__":
    main()
