import json
from pathlib import Path

import numpy as np
import piexif
import pytest
import tifffile
from making import X_TRANS, dng, mosaic, quarters
from numpy.testing import assert_allclose
from scipy import ndimage
from support import light_error, pu_psnr, tool, view, waves

import hdrcodec
from hdrcodec import HdrCodecError, camera
from hdrcodec.core.kernels.develop import develop, develop_points

SCENE = waves(96, 128, span=4)
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def write_dng(path, scene, pattern=((1, 0), (2, 1)), orientation=1):
    """A sensor that sees Rec.709, with its red at half strength."""
    colours = np.tile(pattern, (len(scene) // len(pattern), scene.shape[1] // len(pattern)))
    light = np.take_along_axis(scene * [0.5, 1, 1] / scene.max(), colours[..., None], 2)[..., 0]
    matrix = np.linalg.inv(TO_XYZ) * [[0.5], [1], [1]]
    tags = [
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "Test"),
        (50714, "H", 1, 256),
        (50717, "H", 1, 4095),
        (274, "H", 1, orientation),
    ]
    tags += [
        (33421, "H", 2, np.shape(pattern)),
        (33422, "B", np.size(pattern), np.ravel(pattern).tolist()),
        (50778, "H", 1, 21),
    ]
    tags += [
        (50721, "2i", 9, [n for v in matrix.flat for n in (round(v * 1e4), 10**4)]),
        (50728, "2I", 3, (1, 2, 1, 1, 1, 1)),
    ]
    tags += [(33434, "2I", 1, (1, 250))]
    tifffile.imwrite(
        path,
        np.uint16(256.5 + light * 3800),
        photometric="cfa",
        subfiletype=0,
        metadata=None,
        extratags=[(*t, True) for t in tags],
    )


@pytest.mark.parametrize("pattern", [[0, 1, 1, 2], [1, 2, 0, 1]])
def test_the_kernel_against_malvars_filters(pattern):
    raw = np.random.default_rng(0).integers(90, 4000, (9, 11), np.uint16)
    colours = np.tile(np.reshape(pattern, (2, 2)), (5, 6))[:9, :11]
    matrix = np.int32([[6000, -1500, -404], [-800, 5896, -1000], [0, -2000, 6096]])
    balanced = np.minimum((raw - 100.0) * np.array([32, 16, 24])[colours], 65535)

    def filtered(*top_left):
        quarter = np.reshape(top_left, (3, 3)) / 16
        return ndimage.correlate(balanced, np.pad(quarter, (0, 2), "reflect"), mode="mirror")

    green, opposite = filtered(0, 0, -2, 0, 0, 4, -2, 4, 8), filtered(0, 0, -3, 0, 4, 0, -3, 0, 12)
    in_row, in_column = filtered(0, 0, 1, 0, -2, 0, -2, 8, 10), filtered(0, 0, -2, 0, -2, 8, 1, 0, 10)
    planes = [
        np.select(
            [colours == c, c == 1, colours != 1, (colours == c).any(axis=1, keepdims=True)],
            [balanced, green, opposite, in_row],
            in_column,
        )
        for c in range(3)
    ]
    sites = np.int32([[c, 100, 4096 * (32, 16, 24)[c]] for c in pattern])
    assert_allclose(
        develop(raw, 2, 9, sites, matrix),
        (np.dstack(planes).clip(None, 65535) @ matrix.T / 4096).clip(0)[2:],
        atol=0.51,
    )
    rows, columns = np.indices(raw.shape)
    assert np.array_equal(develop_points(raw, rows, columns, sites, matrix), develop(raw, 0, len(raw), sites, matrix))


@pytest.mark.parametrize("method", ["compand", "sidecar"])
def test_strips_match_whole_image_encoding_without_seams(room, method, tmp_path):
    developed, shot = (
        camera.develop(room).pixels,
        camera.shoot(room, tmp_path, method=method, ram=15_000_000, max_size=10**6),
    )
    whole = hdrcodec.decode(hdrcodec.encode(developed, method=method, effort="fast"))
    assert pu_psnr(developed, hdrcodec.read(shot.path)) > pu_psnr(developed, whole) - 0.3
    assert shot.path.read_bytes() == camera.shoot(room, tmp_path, method=method, max_size=10**6).path.read_bytes()
    assert hdrcodec.info(shot.path)["method"] == method
    assert 0 < shot.peak_memory < 15_000_000


def test_the_sensor_sees_the_scene_with_the_noise_of_physics():
    assert pu_psnr(SCENE, camera.develop(SCENE)) > 38
    grey = np.full((128, 128), 0.5)
    base, pushed, dimmed = (
        camera.develop(grey, **options).pixels[..., 1].std() for options in ({}, {"iso": 1600}, {"ev": -2})
    )
    assert (pushed / base, dimmed / base) == pytest.approx((4, 2), rel=0.05)
    assert not np.array_equal(camera.develop(grey, seed=1), camera.develop(grey))


def test_metering_protects_highlights_and_clipped_ones_stay_neutral():
    scene = SCENE.copy()
    scene[20:50, 30:60] = [900, 700, 600]
    assert_allclose(camera.develop(scene).pixels[25:45, 35:55].mean(axis=(0, 1)), [900, 700, 600], rtol=0.01)
    assert np.ptp(camera.develop(scene, ev=4).pixels[25:45, 35:55]) == 0


def test_no_mosaic_shows_in_a_recovered_sunset(tmp_path):
    scene = np.linspace(0.5, 1, 128)[:, None, None] * np.ones((128, 128, 3)) * [4, 1.5, 0.3]
    ratio = (
        hdrcodec.read(camera.shoot(scene, tmp_path, method="sidecar", quality=100).path, recovery="advanced").pixels
        / scene
    )
    assert np.ptp(ratio.reshape(64, 2, 64, 2, 3).mean(axis=(0, 2)), axis=(0, 1)).max() < 0.003


def test_a_dng_goes_through_the_whole_pipeline(tmp_path):
    write_dng(tmp_path / "a.dng", SCENE, orientation=6)
    shot = camera.shoot(tmp_path / "a.dng", tmp_path / "card")
    pixels, tags = np.rot90(hdrcodec.read(shot.path).pixels), piexif.load(str(shot.path))["Exif"]
    assert pu_psnr(SCENE, pixels * SCENE.mean() / pixels.mean()) > 37
    assert (tags[piexif.ExifIFD.ExposureTime], shot.raw_bytes) == (
        (1, 250),
        96 * 128 * 1.5,
    )


def test_other_sensor_patterns_are_refused(tmp_path):
    write_dng(tmp_path / "a.dng", SCENE[:, :96], X_TRANS)
    with pytest.raises(HdrCodecError, match=r"a\.dng: unsupported sensor pattern"):
        camera.shoot(tmp_path / "a.dng", tmp_path)


@pytest.mark.parametrize("method", ["compand", "sidecar"])
def test_the_profile_chooses_the_look_and_the_screen_map(method, tmp_path):
    usual = camera.shoot(SCENE, tmp_path, method=method, max_size=10**5).path
    assert hdrcodec.info(usual)["parameters"]["look"] == "natural"
    assert pu_psnr(SCENE * 2 ** hdrcodec.info(usual)["screen_map"]["exposure"], hdrcodec.read(usual, headroom=8)) > 30
    (tmp_path / "plain.toml").write_text('look = "compact"\nscreen = false')
    facts = hdrcodec.info(camera.shoot(SCENE, tmp_path, method=method, profile=tmp_path / "plain.toml").path)
    assert (facts["parameters"].get("look", "compact"), "screen_map" in facts) == ("compact", False)


@pytest.mark.parametrize("screen", [False, True])
def test_exiftool_validates_the_files(screen, tmp_path):
    (tmp_path / "mine.toml").write_text(f"screen = {json.dumps(screen)}")
    path = camera.shoot(SCENE, tmp_path, iso=800, profile=tmp_path / "mine.toml").path
    # All that it has to say is that it does not know our segment, nor in older versions ISO 21496-1's.
    notices = set(tool("exiftool", "-validate", "-warning", "-error", "-a", "-s3", path).splitlines()[1:])
    excused = {b"[minor] Unknown APP2 segment"} if screen else set()
    assert notices - excused == {b"[minor] Unknown APP9 'hdrcodec' segment"}
    [tags] = json.loads(tool("exiftool", "-j", path))
    assert (tags["ISO"], tags["EncodingProcess"]) == (800, "Baseline DCT, Huffman coding")
    assert tags.keys() >= {"ExposureTime", "DateTimeOriginal"}
    assert view(tool("exiftool", "-b", "-ThumbnailImage", path)).shape == (120, 160, 3)


@pytest.mark.parametrize(
    ("present", "expected"),
    [
        (None, "100HDRCC/HDRC0001.JPG"),
        ("100HDRCC/hdrc0041.jpg", "100HDRCC/HDRC0042.JPG"),
        ("104HDRCC/HDRC9999.JPG", "105HDRCC/HDRC0001.JPG"),
        ("100OTHER/IMG_0007.JPG", "101HDRCC/HDRC0001.JPG"),
    ],
)
def test_numbering(present, expected, tmp_path):
    if present:
        (tmp_path / "DCIM" / present).parent.mkdir(parents=True)
        (tmp_path / "DCIM" / present).write_bytes(b"earlier")
    assert camera.shoot(SCENE, tmp_path).path == tmp_path / "DCIM" / expected


def test_a_full_card_keeps_its_earlier_shots(command):
    hdrcodec.write("a.exr", SCENE)
    size = camera.shoot("a.exr", "trial").bytes
    status, out, err = command("camera", *["a.exr"] * 4, "--card", "card", "--capacity", size * 5 // 2, "--json")
    assert (status, err.count("\n"), "card: the card is full" in err) == (1, 1, True)
    assert json.loads(out)["total"]["bytes"] == 2 * size
    assert [path.stat().st_size for path in Path("card").rglob("*.*")] == [size, size]


@pytest.mark.parametrize("method", ["compand", "sidecar"])
def test_a_size_limit_is_kept_and_used(room, tmp_path, method):
    assert 21_000 < camera.shoot(room, tmp_path, method=method, max_size=24_000).bytes <= 24_000
    with pytest.raises(HdrCodecError, match="does not fit in 1,000 bytes"):
        camera.shoot(room[:40, :40], tmp_path, method=method, max_size=1000)


def test_a_noisy_shot_at_a_low_quality_keeps_its_light(tmp_path):
    scene = waves(200, 240) * np.random.default_rng(0).lognormal(0, 1, (100, 120, 1)).repeat(2, 0).repeat(2, 1)
    shot = camera.shoot(scene, tmp_path, quality=40)
    assert light_error(camera.develop(scene).pixels, hdrcodec.read(shot.path).pixels) < 0.03


def test_a_tight_size_limit_costs_the_screen_map(room, tmp_path):
    size = camera.shoot(room, tmp_path, quality=1).bytes - 1000
    with pytest.warns(hdrcodec.HdrCodecWarning, match="no map for HDR screens"):
        shot = camera.shoot(room, tmp_path, max_size=size)
    assert (shot.bytes <= size, "screen_map" in hdrcodec.info(shot.path)) == (True, False)


def test_the_comparison_and_the_size_limit(command, room):
    hdrcodec.write("a.exr", room)
    [shot] = json.loads(command("camera", "a.exr", "--card", "card", "--compare", "--max-size", "20k", "--json")[1])[
        "shots"
    ]
    assert 19_000 < shot["bytes"] <= 20_000
    assert shot["bytes"] <= shot["comparison"]["ordinary_bytes"] < 1.1 * shot["bytes"]
    assert shot["comparison"]["hdr_pu21_psnr"] > shot["comparison"]["ordinary_pu21_psnr"] + 5
    assert sorted(path.name for path in Path("card/MISC").iterdir()) == [
        "100-HDRC0001-compared.png",
        "100-HDRC0001-ordinary.jpg",
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ful_well = 9", [], "mine.toml: unknown profile key 'ful_well'; did you mean full_well?"),
        ('pattern = "RGBW"', [], "mine.toml: unknown sensor pattern 'RGBW'"),
        ("white_balance = [1, [2]]", [], "white_balance must be 3 numbers"),
        ('look = "vivid"', [], "mine.toml: unknown look 'vivid'"),
        ('screen = "no"', [], "mine.toml: screen must be true or false"),
        ("bits = ", [], "mine.toml: not a TOML file"),
        ("\ufeffbits = 12\r\n", ["--ram", "2M"], "a.exr: a 128x96 frame needs 15 MB of RAM"),
    ],
)
def test_bad_input(command, text, options, message):
    hdrcodec.write("a.exr", SCENE)
    Path("mine.toml").write_bytes(text.encode())
    status, _, err = command("camera", "a.exr", "--card", "card", "--profile", "mine.toml", *options)
    assert (status, err.count("\n"), Path("card").exists()) == (1, 1, False)
    assert message in err


def test_a_sensor_that_clips_early_stays_neutral(tmp_path):
    light = np.repeat(np.repeat([[[0.1] * 3, [9.0] * 3]], 48, axis=0), 32, axis=1)
    for tags in ([(50734, "2I", 1, (85, 100))], []):
        (tmp_path / "a.dng").write_bytes(dng(mosaic(light, clip=13963), *tags))
        clipped = hdrcodec.camera.develop(tmp_path / "a.dng").pixels[24, 48]
        np.testing.assert_allclose(clipped, clipped[1], rtol=0.03)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_raw_file_is_turned_as_pillow_would(tmp_path, orientation):
    from PIL import Image, ImageOps

    grey = np.kron([[1, 2], [4, 8]], np.ones((24, 32), np.uint8)).astype(np.uint8)
    (tmp_path / "a.dng").write_bytes(dng(mosaic(grey[..., None] / 16.0 * np.ones(3)), (274, "H", 1, orientation)))
    picture = Image.fromarray(grey)
    picture.getexif()[274] = orientation
    found = quarters(hdrcodec.camera.develop(tmp_path / "a.dng"))
    np.testing.assert_allclose(
        found / found.min(), quarters(ImageOps.exif_transpose(picture).convert("RGB")), rtol=0.02
    )


def test_a_profiles_name_reaches_exif_in_utf_8(tmp_path):
    (tmp_path / "a.toml").write_text('name = "Caméra Zwölf"', "utf-8")
    shot = hdrcodec.camera.shoot(np.ones((32, 32, 3)), tmp_path, profile=tmp_path / "a.toml")
    assert "Caméra Zwölf".encode() in shot.path.read_bytes()
