import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import CONFORMANCE, ROOT, conformance_cases, header_in

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning, video

CASES = conformance_cases()
PYTHON = shlex.quote(sys.executable)
# How many cases each release had, and their digest. Add a line for a release that adds cases; never change one.
RELEASED = {
    195: "9ad94dabe9726e342ae9697976a653b5e123ebdc8a6937ead6015c656436c312",
    262: "4806612484a8c528c90fc1cb762f90cea57224f1b5430205b02372214a657ccf",
    293: "46188a1a5e223056bc9f72dba39c7cf938394acefb366409867a4aafa1443267",
}
TAMPERING = """
import sys, numpy, hdrcodec
pixels = hdrcodec.read(sys.argv[1]).pixels
{}
open(sys.argv[2], "wb").write(b"PF\\n%d %d\\n-1.0\\n" % pixels.shape[1::-1] + pixels[::-1].astype("<f4").tobytes())
"""


def run(*arguments, folder=CONFORMANCE):
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # or every case would compile the decoder again
    result = subprocess.run(
        [sys.executable, folder / "run.py", *arguments], capture_output=True, text=True, check=False, env=cached
    )
    return result.returncode, result.stdout


def python(code):
    return f"{PYTHON} -c {shlex.quote(code)} {{input}} {{output}}"


@pytest.mark.subprocess
def test_hdrcodec_conforms():
    decode = f"{PYTHON} -m hdrcodec decode {{input}} {{output}}"
    passed = f"{len(CASES)} of {len(CASES)} cases passed\n"
    assert run(decode, "--video", decode + " --start {frame} --frames 1") == (0, passed)


@pytest.mark.subprocess
def test_the_specifications_decoder_conforms():
    stills, decoder = sum("frame" not in case for case in CASES), ROOT / "spec/decoder"
    passed = f"{stills} of {stills} cases passed\n"
    assert run(f"{PYTHON} {shlex.quote(str(decoder))} {{input}} {{output}}") == (0, passed)
    assert not any(re.search(r"(import|from) hdrcodec", path.read_text()) for path in decoder.glob("*.py"))


@pytest.mark.subprocess
@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ("", "1 of 1 cases passed"),
        ("pixels *= 1.001", "the error is"),
        ("pixels[3, 3] *= 1.005", "the error is"),
        ("pixels = pixels[..., ::-1]", "the error is"),
        ("pixels = pixels.swapaxes(0, 1)", "the error is"),
        ("pixels = pixels[1:]", "the shape is"),
        ("pixels[0, 0, 0] = numpy.nan", "NaN"),
        ("sys.exit()", "the output is missing"),
        ("sys.exit('no')", "exited with 1: no"),
    ],
)
def test_the_runner_fails_a_wrong_result(change, verdict):
    status, report = run(python(TAMPERING.format(change)), "--only", "size/compand-8x8.tif")
    assert status == bool(change)
    assert verdict in report


@pytest.mark.subprocess
@pytest.mark.parametrize("code", ["pass", "1 / 0", "import sys; open(sys.argv[2], 'w'); sys.exit('no')"])
def test_the_runner_fails_a_decoder_that_does_not_refuse_cleanly(code):
    status, report = run(python(code), "--only", "refuse/checksum.jpg")
    assert (status, "it must exit with 1, one line on stderr and no output" in report) == (1, True)


@pytest.mark.subprocess
def test_the_runner_notices_a_changed_file(tmp_path):
    folder = shutil.copytree(CONFORMANCE, tmp_path / "copy")
    hdrcodec.write(folder / "size/compand-8x8.tif.pfm", np.ones((8, 8, 3)))
    assert "not the released file" in run(python(""), "--only", "size/compand-8x8.tif", folder=folder)[1]


@pytest.mark.parametrize("count", RELEASED)
def test_released_cases_never_change(count):
    assert hashlib.sha256(json.dumps(CASES[:count], sort_keys=True).encode()).hexdigest() == RELEASED[count]


def test_the_images_are_small():
    assert sum(path.stat().st_size for path in CONFORMANCE.rglob("*") if path.is_file()) < 5_000_000


@pytest.mark.subprocess
def test_both_decoders_warn_of_a_screen_map_without_its_header(tmp_path):
    path = CONFORMANCE / "screen/stripped.jpg"
    with pytest.warns(HdrCodecWarning, match="display rendition"):
        hdrcodec.read(path)
    command = [sys.executable, ROOT / "spec/decoder", path, tmp_path / "out.pfm"]
    assert "display rendition" in subprocess.run(command, capture_output=True, text=True, check=True).stderr


@pytest.mark.subprocess
@pytest.mark.parametrize(("name", "warns"), [("stale-header.jpg", True), ("untouched.jpg", False)])
def test_the_specifications_decoder_says_when_an_image_is_approximate(tmp_path, name, warns):
    command = [sys.executable, ROOT / "spec/decoder", CONFORMANCE / "edited" / name, tmp_path / "out.pfm"]
    assert ("approximate" in subprocess.run(command, capture_output=True, text=True, check=True).stderr) == warns


@pytest.mark.subprocess
def test_the_runner_fails_a_decoder_that_uses_the_screen_map():
    by_map = f"import shutil, sys; shutil.copy({str(CONFORMANCE / 'screen/stripped.jpg.pfm')!r}, sys.argv[2])"
    assert "the error is" in run(python(by_map), "--only", "screen/whole.jpg")[1]


def test_the_worked_example_is_true():
    text, path = (ROOT / "spec/10-example.md").read_text(), CONFORMANCE / "size/example.tif"
    listing = text.split("```")[1].splitlines()[1:]
    assert bytes.fromhex("".join(line.split("|")[0] for line in listing)) == header_in(path)
    stated = [float(number) for number in re.findall(r"[\d.]+", text.split("| pixels |")[1])]
    np.testing.assert_allclose(hdrcodec.read(path).pixels.ravel(), stated, atol=1e-5)


@pytest.mark.parametrize("case", [case for case in CASES if "refuse" in case], ids=lambda case: case["file"])
def test_a_refusal_names_the_file(case):
    path = CONFORMANCE / case["file"]
    with pytest.raises(HdrCodecError, match=f"^{re.escape(str(path))}: "):
        list(video.frames(path)) if "frame" in case else hdrcodec.read(path)
