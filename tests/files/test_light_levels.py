"""What a PQ file says of its own brightness."""

import re
import struct

import numpy as np
import pytest
from making import written
from support import pu_psnr, tool

import hdrcodec
from hdrcodec import HdrCodecWarning, HdrImage


def png_levels(data):
    assert data.index(b"cLLI") < data.index(b"IDAT")
    return [level / 10_000 for level in struct.unpack_from(">II", data, data.index(b"cLLI") + 4)]


@pytest.mark.parametrize("shape", [(700, 400, 3), (5, 7)])
def test_png_has_the_greatest_and_the_mean_of_the_brightest_channel(shape):
    pixels = np.random.default_rng(1).lognormal(-2, 1, shape).astype(np.float32)
    brightest = np.atleast_3d(pixels).max(axis=2) * 203.0
    assert png_levels(written(pixels, "png")) == pytest.approx([brightest.max(), brightest.mean()], rel=1e-5)


def test_light_levels_are_of_the_file_and_not_of_the_source():
    red = HdrImage(np.full((2, 2, 3), (1.0, 0, 0)))
    assert png_levels(written(red, "png", to_primaries="rec2020")) == pytest.approx([0.6274 * 203] * 2, rel=1e-3)
    with pytest.warns(HdrCodecWarning, match="clipped"):
        assert png_levels(written(np.array([[1000.0, 0]]), "png")) == pytest.approx([10_000, 5000])


def test_hlg_has_no_light_levels():
    assert b"cLLI" not in written(np.ones((2, 2, 3)), "png", to_transfer="hlg")


@pytest.mark.parametrize("format", ["avif", "heic"])
def test_heif_states_its_light_levels(format):
    pixels = np.ones((64, 64, 3), np.float32)
    pixels[:16, :, 0] = 5
    data = written(pixels, format)
    assert struct.unpack_from(">HH", data, data.index(b"clli") + 4) == (1015, 406)
    assert b"clli" not in written(pixels / 2, format, to_transfer="hlg")


def test_jpeg_xl_has_its_peak_as_its_intensity_target(tmp_path):
    hdrcodec.write(tmp_path / "a.jxl", np.full((16, 16, 3), 5.0))
    target = re.search(rb"(?i)intensity.target: ([\d.]+)", tool("jxlinfo", "-v", tmp_path / "a.jxl"))
    assert float(target[1]) == pytest.approx(1015, rel=0.02)


@pytest.mark.parametrize("format", ["avif", "heic", "jxl"])
@pytest.mark.parametrize("transfer", ["pq", "hlg"])
def test_a_signal_at_a_quality_or_a_size(format, transfer, room):
    scene = np.minimum(room, 2)
    files = [written(scene, format, to_transfer=transfer, **each) for each in ({"quality": 40}, {"quality": 85}, {})]
    scores = [pu_psnr(scene, hdrcodec.read(data).to_primaries("rec709").pixels) for data in files]
    assert sorted(files, key=len) == files
    assert 25 < scores[0] < scores[1] < scores[2]
    fitted = written(scene, format, to_transfer=transfer, max_size=len(files[1]) * 3 // 4)
    assert len(files[1]) / 2 < len(fitted) <= len(files[1]) * 3 // 4
    assert hdrcodec.info(fitted)["transfer"] == transfer
