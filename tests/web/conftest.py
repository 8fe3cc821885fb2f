import shutil
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright
from support import PLAIN_ENVIRONMENT, ROOT, require, skip_outside_ci

# The last flag gives WebGL on a machine without a graphics card.
FLAGS = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]


@pytest.fixture(scope="module")
def launch():
    require("chromium")
    with sync_playwright() as playwright:
        usual = {"executable_path": shutil.which("chromium"), "env": PLAIN_ENVIRONMENT}
        yield cache(lambda *flags: playwright.chromium.launch(args=[*FLAGS, *flags], **usual))


def new_tab(browser):
    """It must end without an uncaught error."""
    page, errors = browser.new_page(viewport={"width": 1100, "height": 700}), []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert not errors


@pytest.fixture
def tab(launch):
    yield from new_tab(launch())


@pytest.fixture
def hdr_tab(launch):
    """Screenshots are always SDR. The experimental features let a canvas read a picture's HDR instead."""
    yield from new_tab(launch("--force-color-profile=hdr10", "--enable-experimental-web-platform-features"))


@pytest.fixture(scope="session")
def web():
    require("node")
    if not (ROOT / "web/dist/three.js").exists():
        skip_outside_ci("`make web` has not been run")
    return ROOT / "web"


@pytest.fixture
def site(web, tmp_path):
    """The address of `tmp_path`, laid out as web/ is."""
    shutil.copytree(web / "example", tmp_path / "example", ignore=shutil.ignore_patterns("*.jpg"))
    for name in ("dist", "node_modules"):
        (tmp_path / name).symlink_to(web / name)
    page = (web / "example/index.html").read_text()
    (tmp_path / "example/empty.html").write_text(page.replace('src="sphere.mjs"', ""))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
