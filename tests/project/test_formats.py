"""The descriptions in formats/, each against the conformance images."""

import json
import zlib
from dataclasses import astuple

import jsonschema
import numpy as np
import pytest
import yaml
from support import CONFORMANCE, ROOT, conformance_cases, header_in, skip_outside_ci, tool, waves

import hdrcodec
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD
from hdrcodec.methods.exact.record import EXACT_RECORD
from hdrcodec.methods.header.header import unpack_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD

DECODABLE = sorted({CONFORMANCE / case["file"] for case in conformance_cases() if "expected" in case})
# An edited picture's header, if it has one, no longer says what `info` does.
UNEDITED = [path for path in DECODABLE if path.parent.name != "edited"]
WITH_HEADER = [path for path in UNEDITED if path.suffix in (".jpg", ".tif") and header_in(path)]
LAYOUTS = COMPAND_RECORD, SIDECAR_RECORD, NATURAL_RECORD, EXACT_RECORD
COMPILER = ROOT / "build/kaitai/node_modules/kaitai-struct-compiler"
COMPILE = """
const description = JSON.parse(require("fs").readFileSync(0));
require(process.argv[1]).compile("python", description, null, false).then(
  files => console.log(Object.values(files)[0]), error => console.error(String(error)));
"""


@pytest.fixture(scope="module")
def parse():
    if not COMPILER.is_dir():
        skip_outside_ci("`make kaitai` has not been run")
    description = json.dumps(yaml.safe_load((ROOT / "formats/hdrcodec_header.ksy").read_text()))
    names = {}
    exec(tool("node", "-e", COMPILE, COMPILER, data=description.encode()), names)
    return names["HdrcodecHeader"].from_bytes


def test_the_images_have_a_header_of_every_kind():
    """The tests below loop over them, and would pass on none."""
    kinds = {path.parent.name + path.suffix for path in WITH_HEADER}
    assert kinds >= {
        name + suffix for name in ("compand", "natural", "sidecar", "exact") for suffix in (".jpg", ".tif")
    }


def test_kaitai_reads_every_header(parse):
    def halves(fields):
        return tuple(field.value for field in fields)

    for path in WITH_HEADER:
        data = header_in(path)
        parsed, [header] = parse(data), filter(None, (unpack_header(data, layout) for layout in LAYOUTS))
        records = {getattr(record.kind, "name", None): record.body for record in parsed.records}
        assert parsed.crc == zlib.crc32(data[:-4])
        assert (records["image"].width, records["image"].origin) == (header.width, header.origin)
        assert tuple(records["log_space"].high) == header.space.high
        # A record's last field is right only if all those before it have the right sizes.
        if compand := records.get("compand"):
            assert halves(compand.weights) == header.method.control.weights
            assert tuple((bend.below, bend.above) for bend in compand.bends) == header.method.colours.knee_strengths
        elif natural := records.get("natural"):
            tone_map, control = header.method.tone_map, header.method.control
            assert (bool(natural.ycbcr), natural.unit) == (header.method.ycbcr, tone_map.unit)
            assert (natural.edge, natural.slope) == astuple(tone_map.gamut_compression)
            assert (natural.whitening, natural.start, natural.stop) == astuple(tone_map.desaturation)
            assert (halves(natural.lights), natural.root_top) == (tone_map.code_to_linear, tone_map.root_top)
            assert tuple(natural.log_gains) == tone_map.log_gains
            assert natural.levels == (control.levels if control else 0)
            if control:
                assert (natural.gamma, natural.epsilon) == (control.gamma, control.epsilon)
                assert halves(natural.weights) == control.weights
        elif exact := records.get("exact"):
            last, ours = exact.alpha if exact.alpha_kind else exact.colour, header.method.alpha or header.method.colour
            assert (exact.max_error, last.shift, last.values, last.ranks, last.low_bits) == (
                header.method.max_error,
                *astuple(ours),
            )
        else:
            assert halves(records["sidecar"].base_curve) == header.method.profile.curve
            assert records["sidecar"].avif == header.method.planes.avif
        if highlights := records.get("highlights"):
            assert halves(highlights.shifts) == header.highlights.shifts
            peaks = [(peak.row, peak.column, tuple(peak.pixel)) for peak in highlights.peaks]
            assert peaks == list(map(astuple, header.highlights.peaks))
        if smoothing := records.get("smoothing"):
            assert tuple(halves((c.noise, c.amount)) for c in smoothing.channels) == header.smoothing.settings
        assert ("seal" in records) == bool(header.fingerprint)
        assert (records["look"].exposure if "look" in records else None) == header.exposure


def exiftool(*paths):
    config = ROOT / "formats/hdrcodec.config"
    return json.loads(tool("exiftool", "-config", config, "-q", "-json", "-HDRCodec:all", "-Warning", *paths))


@pytest.mark.filterwarnings("ignore:.*the map for HDR screens is damaged")
def test_exiftool_shows_what_info_does():
    for path, shown in zip(WITH_HEADER, exiftool(*WITH_HEADER), strict=True):
        facts = hdrcodec.info(path)
        facts |= facts.pop("parameters")
        if not isinstance(facts["primaries"], str) or path.stem == "nearly-named":
            facts["primaries"] = "other"  # ExifTool shows the stored code
        shown = {tag: value for tag, value in shown.items() if tag not in ("SourceFile", "Warning")}
        assert sorted([shown.pop("HDRWidth"), shown.pop("HDRHeight")]) == sorted([facts["width"], facts["height"]])
        assert len(shown) == {"compand": 13, "sidecar": 11, "exact": 10}[facts["method"]] + len(
            facts.keys() & {"look", "exposure"}
        )
        for tag, value in shown.items():
            name = (
                tag.removeprefix("HDR").removeprefix(facts["method"].title()).lower().replace("maxerror", "max_error")
            )
            wanted = pytest.approx(facts[name], rel=1e-5) if isinstance(facts[name], float) else facts[name]
            assert {"Yes": True, "No": False}.get(value, value) == wanted, (path, tag)


def test_exiftool_shows_no_fields_of_a_damaged_or_plain_file():
    damaged, plain = exiftool(CONFORMANCE / "refuse/checksum.jpg", CONFORMANCE / "refuse/plain.jpg")
    assert (damaged["Warning"], "HDRMethod" in damaged) == ("Damaged hdrcodec header", False)
    assert list(plain) == ["SourceFile"]


def test_info_follows_its_schema(command, tmp_path):
    schema = json.loads((ROOT / "formats/info.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    # Users' validators must allow for later additions, but nothing of ours may go undescribed.
    for part in (schema, schema["properties"]["parameters"], schema["properties"]["screen_map"]):
        part["additionalProperties"] = False
    validator = jsonschema.Draft202012Validator(schema)
    others = [tmp_path / f"a.{suffix}" for suffix in ("exr", "hdr", "pfm", "tif", "png", "avif", "heic", "jxl")]
    for path in others:
        hdrcodec.write(path, np.minimum(waves(16, 16), 9))
    seen = set()
    for path in DECODABLE + others:
        facts = json.loads(command("info", path, "--json")[1])
        validator.validate(facts)
        assert validator.is_valid(facts | {"parameters": {}}) == (facts["method"] is None)
        seen |= {*facts, *facts["parameters"]}
    assert seen >= {"look", "exposure", "screen_only", "screen_map", "approximate"}
