import re
from pathlib import Path

import numpy as np
from PIL import Image
from support import browse, pu_psnr

import hdrcodec


def test_the_report_in_a_browser(command, room, tmp_path):
    name = "<img src=x onerror=document.write(6*7)>&.jpg"
    hdrcodec.write("scene.exr", room)
    hdrcodec.write(name, room)
    assert command("compare", "scene.exr", name, "--report", "page.html")[0] == 0
    page = Path("page.html").read_text()
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)
    Path("dark.html").write_text(
        page
        + "<script>setTimeout(() => { exposure.value = -4; exposure.dispatchEvent(new Event('input')) }, 900)</script>"
    )

    def shown(file):
        dom = browse(tmp_path / file, "--window-size=1000,900", "--virtual-time-budget=5000", "--screenshot=shot.png")
        with Image.open("shot.png") as shot:
            return dom, np.asarray(shot.convert("L"))[200:480].reshape(280, 2, 500).mean(axis=(0, 2))

    (dom, usual), (_, dark) = shown("page.html"), shown("dark.html")
    assert "<figcaption>&lt;img src=x" in dom
    assert f"{pu_psnr(room, hdrcodec.read(name)):.2f} dB" in dom
    assert (usual > 1.8 * dark).all()
