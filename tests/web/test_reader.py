"""The reader in web/, against the conformance images and the Python decoder."""

import base64
import gzip
import io
import shlex
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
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


@pytest.mark.parametrize("case", ["sidecar/420.jpg", "exact/1x1.jpg", "gainmap/420.jpg", "size/example.tif"])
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
    assert found == facts | {"width": room.shape[1], "height": room.shape[0]}
    assert stops_apart(hdrcodec.read(tmp_path / "scene.jpg").pixels, pixels).mean() < 0.002


def test_damage_is_never_silently_wrong(web):
    script = "--input-type=module", "--eval", DAMAGING, (web / "dist/index.js").as_uri()
    assert int(tool("node", *script, CONFORMANCE / "natural/wide.jpg")) > 500


@pytest.mark.parametrize(("subsampling", "status", "words"), [(0, 0, "warning: another"), (2, 1, "subsampled")])
def test_a_recompressed_file(web, room, tmp_path, subsampling, status, words):
    with Image.open(io.BytesIO(hdrcodec.encode(room, screen=False))) as picture:
        [header] = [payload for name, payload in picture.applist if name == "APP9"]
        extra = b"\xff\xe9" + (len(header) + 2).to_bytes(2) + header
        Image.fromarray(np.asarray(picture)).save(
            tmp_path / "again.jpg", quality=97, subsampling=subsampling, extra=extra
        )
    result = node(web / "cli.mjs", tmp_path / "again.jpg", tmp_path / "out.pfm")
    assert (result.returncode, (tmp_path / "out.pfm").exists()) == (status, not status)
    assert words in result.stderr


def test_it_is_small(web):
    assert len(gzip.compress((web / "dist/index.js").read_bytes())) < 60_000
