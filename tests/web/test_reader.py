"""The reader in web/, against the conformance images and the Python decoder."""

import base64
import gzip
import io
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps
from support import CONFORMANCE, PLAIN_ENVIRONMENT, conformance_cases, tool

import hdrcodec

pytestmark = pytest.mark.subprocess
DECODING = """
async function decoded(site) {
  const { decode } = await import(`${site}/dist/index.js`);
  const { pixels, ...rest } = await decode(await (await fetch(`${site}/scene.jpg`)).arrayBuffer());
  return { ...rest, kind: pixels.constructor.name, pixels: new Uint8Array(pixels.buffer).toBase64() };
}
"""
IN_WORKER = """([code, site]) => new Promise((resolve, reject) => {
  const script = new Blob([code, `decoded("${site}").then(postMessage)`], { type: "text/javascript" });
  Object.assign(new Worker(URL.createObjectURL(script)), { onmessage: ({ data }) => resolve(data), onerror: reject });
})"""
DAMAGING = """
import { readFileSync } from "node:fs";
const { decode, HdrCodecError } = await import(process.argv[1]);
const bytes = readFileSync(process.argv[2]), wanted = Buffer.from((await decode(bytes)).pixels.buffer);
let seed = 1, refused = 0;
const random = (count) => (seed = (seed * 48271) % 2147483647) % count;
for (let round = 0; round < 1500; round++) {
  const copy = Uint8Array.from(round % 5 ? bytes : bytes.subarray(0, random(bytes.length)));
  copy[random(copy.length)] ^= 1 + random(255);
  try {
    const { pixels, warnings } = await decode(copy);
    if (!warnings.length && !wanted.equals(Buffer.from(pixels.buffer))) throw new Error(`wrong in ${round}`);
  } catch (error) {
    if (!(error instanceof HdrCodecError)) throw error;
    refused++;
  }
}
console.log(refused);
"""


def node(*arguments):
    return subprocess.run(["node", *arguments], capture_output=True, text=True, check=False, env=PLAIN_ENVIRONMENT)


def stops_apart(wanted, found):
    floor = np.median(wanted) / 4
    return np.abs(np.arcsinh(found / floor) - np.arcsinh(wanted / floor)) / np.log(2)


def conformance(command, *flags):
    arguments = [sys.executable, CONFORMANCE / "run.py", command, "--level", "compand-jpeg", *flags]
    return subprocess.run(arguments, capture_output=True, text=True, check=False, env=PLAIN_ENVIRONMENT).stdout


def test_it_conforms(web):
    count = sum("frame" not in case for case in conformance_cases())
    command = f"node {shlex.quote(str(web / 'cli.mjs'))} {{input}} {{output}}"
    assert conformance(command) == f"{count} of {count} cases passed\n"


@pytest.mark.parametrize(
    "case", ["sidecar/420.jpg", "exact/1x1.jpg", "gainmap/420.jpg", "size/example.tif", "edited/cropped.png"]
)
def test_the_level_wants_a_refusal_to_name_the_kind(case):
    nameless = f"{shlex.quote(sys.executable)} -c 'import sys; sys.exit(sys.argv[1])' {{input}}"
    assert "the line must say" in conformance(nameless, "--only", case)


@pytest.mark.parametrize("look", ["natural", "compact"])
@pytest.mark.parametrize("options", [{"quality": 3}, {"effort": "fast"}, {"quality": 100}], ids=str)
def test_it_agrees_with_python_on_a_picture_of_several_bands(web, room, tmp_path, look, options):
    hdrcodec.write(tmp_path / "scene.jpg", np.tile(room, (4, 4, 1))[:1203, :1501], look=look, screen=False, **options)
    tool("node", web / "cli.mjs", tmp_path / "scene.jpg", tmp_path / "scene.pfm")
    apart = stops_apart(*(hdrcodec.read(tmp_path / name).pixels for name in ("scene.jpg", "scene.pfm")))
    assert np.sqrt(np.mean(apart**2)) < (0.003 if look == "natural" else 0.01)  # whole codes would give 0.01 or more


@pytest.mark.parametrize("place", ["page", "worker"])
def test_it_decodes_in_chromium(tab, site, room, tmp_path, place):
    hdrcodec.write(tmp_path / "scene.jpg", hdrcodec.HdrImage(room, "p3"))
    tab.goto(f"{site}/example/empty.html")
    found = tab.evaluate(DECODING, site) if place == "page" else tab.evaluate(IN_WORKER, [DECODING, site])
    pixels = np.frombuffer(base64.b64decode(found.pop("pixels")), np.float32).reshape(room.shape)
    facts = {"primaries": "p3", "channels": 3, "integer": False, "warnings": [], "kind": "Float32Array"}
    assert found == facts | {"approximate": False, "width": room.shape[1], "height": room.shape[0]}
    assert stops_apart(hdrcodec.read(tmp_path / "scene.jpg").pixels, pixels).mean() < 0.002


def test_damage_is_never_silently_wrong(web):
    script = "--input-type=module", "--eval", DAMAGING, (web / "dist/index.js").as_uri()
    assert int(tool("node", *script, CONFORMANCE / "natural/wide.jpg")) > 500


@pytest.mark.parametrize("subsampling", [0, 2])
def test_a_recompressed_file_without_the_tag(web, room, tmp_path, subsampling):
    with Image.open(io.BytesIO(hdrcodec.encode(room, screen=False))) as picture:
        [header] = [payload for name, payload in picture.applist if name == "APP9"]
        extra = b"\xff\xe9" + (len(header) + 2).to_bytes(2) + header
        Image.fromarray(np.asarray(picture)).save(
            tmp_path / "again.jpg", quality=97, subsampling=subsampling, extra=extra
        )
    assert "warning: another" in node(web / "cli.mjs", tmp_path / "again.jpg", tmp_path / "out.pfm").stderr
    with pytest.warns(hdrcodec.HdrCodecWarning, match="recompressed"):
        wanted = hdrcodec.read(tmp_path / "again.jpg").pixels
    assert stops_apart(wanted, hdrcodec.read(tmp_path / "out.pfm").pixels).mean() < 0.005
    assert "strict" in node(web / "cli.mjs", "--strict", tmp_path / "again.jpg", tmp_path / "out.pfm").stderr


def edited(scene, change=np.fliplr):
    """The base of `scene`, changed, and its profile."""
    with Image.open(io.BytesIO(hdrcodec.encode(scene, screen=False))) as picture:
        return Image.fromarray(change(np.array(picture))), picture.info["icc_profile"]


def assert_approximate_as_in_python(web, path):
    result = node(web / "cli.mjs", path, path.with_suffix(".pfm"))
    assert (result.returncode, result.stderr.count("warning"), "approximate" in result.stderr) == (0, 1, True)
    with pytest.warns(hdrcodec.HdrCodecWarning, match="approximately"):
        hdrcodec.write(path.with_name("wanted.pfm"), hdrcodec.read(path))  # which converts to Rec.709
    wanted, found = (hdrcodec.read(each).pixels for each in (path.with_name("wanted.pfm"), path.with_suffix(".pfm")))
    assert stops_apart(wanted, found).max() < 0.001  # one code's difference in one sample would be more


@pytest.mark.parametrize("sampling", ["1x1", "2x1", "1x2", "2x2", "4x1"])
@pytest.mark.parametrize("flags", ["-baseline", "-progressive", "-restart 5B", "-progressive -restart 1"])
def test_an_edited_jpeg_of_any_layout(web, room, tmp_path, sampling, flags):
    picture, profile = edited(room[:67, :101])  # the last MCUs have blocks that are only padding
    picture.save(tmp_path / "in.ppm")
    (tmp_path / "in.icc").write_bytes(profile)
    options = "-sample", sampling, *flags.split(), "-icc", tmp_path / "in.icc", "-outfile", tmp_path / "out.jpg"
    tool("cjpeg", *options, tmp_path / "in.ppm")
    assert_approximate_as_in_python(web, tmp_path / "out.jpg")


@pytest.mark.parametrize("size", [(1, 1), (4, 3), (5, 2), (1009, 771)])
def test_an_edited_jpeg_of_any_size(web, room, tmp_path, size):
    picture, profile = edited(room)
    picture.resize(size).save(tmp_path / "out.jpg", icc_profile=profile, progressive=True)
    assert_approximate_as_in_python(web, tmp_path / "out.jpg")


@pytest.mark.parametrize("change", ["lettered", "brightened"])
def test_added_white_is_held_down(web, room, tmp_path, change):
    sunny = np.minimum(room, 2) / 4
    sunny[4, 40] = 3e4
    picture, profile = edited(hdrcodec.HdrImage(sunny, "p3"))
    if change == "lettered":
        picture = ImageOps.expand(picture, 6, "white")
        for row, colour in enumerate(("white", "red", (244, 244, 244))):
            ImageDraw.Draw(picture).text((30, 10 + 40 * row), "A caption", colour, font_size=22)
    else:
        picture = picture.point(lambda code: min(2 * code, 244))
    picture.save(tmp_path / "out.jpg", icc_profile=profile, quality=95, subsampling=0)
    assert_approximate_as_in_python(web, tmp_path / "out.jpg")


def test_an_edited_jpeg_is_approximate_in_chromium(tab, site, tmp_path):
    shutil.copy(CONFORMANCE / "edited/turned.jpg", tmp_path / "scene.jpg")
    tab.goto(f"{site}/example/empty.html")
    found = tab.evaluate(DECODING, site)
    assert (found["approximate"], len(found["warnings"]), found["width"], found["height"]) == (True, 1, 31, 45)


@pytest.mark.parametrize(
    ("flags", "is_refused"), [(None, False), (["-progressive"], False), (["-flip", "vertical"], True)], ids=str
)
def test_strict_refuses_only_a_changed_picture(web, room, tmp_path, flags, is_refused):
    path = tmp_path / "scene.jpg"
    hdrcodec.write(path, room, screen=False)
    if flags:
        tool("jpegtran", "-copy", "all", *flags, "-outfile", tmp_path / "again.jpg", path)
        path = tmp_path / "again.jpg"
    result = node(web / "cli.mjs", "--strict", path, tmp_path / "out.pfm")
    assert (result.returncode, "strict" in result.stderr) == (is_refused, is_refused)
    assert (tmp_path / "out.pfm").exists() != is_refused


def test_a_damaged_edited_jpeg_gives_only_our_error(web):
    script = "--input-type=module", "--eval", DAMAGING, (web / "dist/index.js").as_uri()
    assert int(tool("node", *script, CONFORMANCE / "edited/progressive.jpg")) > 500


def test_it_is_small(web):
    assert len(gzip.compress((web / "dist/index.js").read_bytes())) < 60_000
