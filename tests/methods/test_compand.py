import io
import logging
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from support import (
    LUMINANCE,
    exif_with,
    header_of,
    light_error,
    our_segments,
    pu_psnr,
    record_span,
    round_trip,
    segment,
    srgb8,
    stops,
    tool,
    view,
    waves,
    without_smoothing,
)

import hdrcodec

both_containers = pytest.mark.parametrize("container", ["jpeg", "tiff"])
both_looks = pytest.mark.parametrize("look", ["natural", "compact"])


def unclamped(data):
    """Decodes a Rec.709 file with its channels' ranges opened wide, since clamping to them hides any fault."""
    header, most = header_of(data), np.finfo(np.float32).max
    start, end = record_span(header, 2)
    start += 14  # past the framing, primaries, toe and grey share
    ranges = np.repeat([-most, most], (end - start) // 8).astype(">f4").tobytes()
    opened = header[:start] + ranges + header[end:-4]
    return hdrcodec.decode(data.replace(header, opened + struct.pack(">I", zlib.crc32(opened)))).pixels


@pytest.mark.parametrize(
    ("container", "look", "least"),
    [("jpeg", "natural", 36), ("jpeg", "compact", 37), ("tiff", "natural", 50), ("tiff", "compact", 52)],
)
def test_the_scene_comes_back(room, container, look, least):
    decoded = round_trip(room, container=container, look=look)
    assert decoded.dtype == np.float32
    assert pu_psnr(room, decoded) > least
    assert light_error(room, decoded) < 0.01


def test_one_lossless_plane_beats_plain_log_coding(room):
    plane = room.max(axis=2)
    plain_error = np.ptp(np.log2(plane)) / 255 / np.sqrt(12)
    assert stops(plane, round_trip(plane, container="tiff")) < plain_error / 1.6


def test_quality_raises_size_and_fidelity(room):
    files = [hdrcodec.encode(room, quality=quality) for quality in (1, 20, 50, 75, 89, 90, 91, 100)]
    assert (np.diff([len(data) for data in files]) > 0).all()
    assert (np.diff([pu_psnr(room, hdrcodec.decode(data)) for data in files]) > 0).all()


@both_containers
@pytest.mark.parametrize("scale", [1e-30, 1e-6, 1e6, 1e30])
def test_scale_does_not_matter(room, container, scale):
    scaled = round_trip(room * np.float32(scale), container=container) / scale
    assert light_error(room, scaled) < 0.01
    assert pu_psnr(room, scaled) == pytest.approx(pu_psnr(room, round_trip(room, container=container)), abs=0.2)


@pytest.mark.parametrize(("container", "most"), [("jpeg", 0.2), ("tiff", 0.08)])
def test_clean_shadows_far_below_the_rest_are_kept(container, most):
    scene = waves(96, 192, span=2)
    scene[:, :96] *= 1e-8
    assert stops(scene[:, :80], round_trip(scene, container=container)[:, :80]) < most


@both_containers
@pytest.mark.parametrize("radius", [0.5, 2, 9])
@both_looks
def test_a_small_sun_keeps_its_light(container, radius, look):
    scene = waves(256, 320, span=3)
    y, x = np.mgrid[:256, :320]
    scene += (np.hypot(y - 61, x - 203) <= radius)[..., None] * np.float32([3e5, 2e5, 1e5])
    data = hdrcodec.encode(scene, container=container, look=look)
    assert light_error(scene, hdrcodec.decode(data)) < 0.02
    assert hdrcodec.info(data)["header_bytes"] <= 2000


@both_containers
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1), (2, 2), (9, 17), (63, 65)])
@pytest.mark.parametrize("grey", [False, True])
@both_looks
def test_any_shape(container, shape, grey, look):
    scene = waves(*shape, span=4)[..., 0 if grey else slice(None)]
    decoded = round_trip(scene, container=container, look=look)
    assert decoded.shape == scene.shape
    assert stops(scene, decoded) < 0.08


@both_containers
@pytest.mark.parametrize("value", [0, 1e-39, 0.18, -2, 3e38, (5, 0, 0.25)])
def test_constant_images_are_exact(container, value):
    scene = np.full((11, 14, 3), value, np.float32)
    np.testing.assert_array_equal(round_trip(scene, container=container), scene)
    data = hdrcodec.encode(scene, container=container, look="compact")
    np.testing.assert_array_equal(hdrcodec.decode(data), scene)
    toe = hdrcodec.info(data)["parameters"]["toe"]  # errors are absolute below it
    np.testing.assert_allclose(unclamped(data), scene, rtol=0, atol=0.05 * max(np.abs(value).max(), toe))


def test_black_looks_black():
    assert view(hdrcodec.encode(np.zeros((16, 16, 3)))).max() <= 1


def test_a_range_too_wide_to_keep_is_reported():
    with pytest.warns(hdrcodec.HdrCodecWarning, match="range is too wide"):
        hdrcodec.encode(np.exp2(np.linspace(-120, 120, 4000)).reshape(40, 100))


@pytest.mark.filterwarnings("ignore:the range is too wide")
@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("look", [None, "compact"])
def test_any_finite_image_comes_back_finite_and_in_range(seed, look):
    rng = np.random.default_rng(seed)
    shape = (*rng.integers(1, 60, 2), rng.choice([1, 3]))
    scene = np.exp2(rng.uniform(-1, 1, shape) * rng.uniform(0, 126)) * rng.choice([0, 1, 1, 1, -(seed % 2)], shape)
    scene = scene.astype(np.float32)
    container, quality = ("jpeg", "tiff")[seed % 3 == 0], int(rng.integers(1, 101))
    decoded = round_trip(scene, container=container, quality=quality, look=look)
    assert scene.min() <= decoded.min() <= decoded.max() <= scene.max()
    if container == "jpeg" and quality < 20:  # one code is several stops here, and a step is many codes
        return
    # The clamp alone ensures that much. Noise this wild loses its dim pixels, but the bright ones must stay in place.
    wanted, found = np.float64(scene), np.float64(decoded).reshape(shape)
    assert 0.7 < abs(found).sum() / abs(wanted).sum() < 1.1
    assert np.linalg.norm(found - wanted) < 0.7 * np.linalg.norm(wanted)  # black would give 1, and a shuffle 1.4
    is_bright = wanted.max(axis=2) > wanted.max() / 2
    assert np.median(found.max(axis=2)[is_bright] / wanted.max(axis=2)[is_bright]) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("look", [None, "compact"])
def test_every_pixel_of_any_smooth_scene_comes_back(seed, look):
    rng = np.random.default_rng(seed)
    scene = waves(*rng.integers(1, 60, 2), seed, span=rng.uniform(0, 12))[..., 0 if seed % 2 else slice(None)]
    scene = scene * np.float32(2 ** rng.uniform(-100, 100))
    container, quality = ("jpeg", "tiff")[seed % 3 == 0], int(rng.integers(50, 101))
    decoded = round_trip(scene, container=container, quality=quality, look=look)
    assert stops(scene, decoded) < {"jpeg": 0.06, "tiff": 0.02}[container]
    assert abs(np.log2(decoded / scene)).max() < 0.4
    assert decoded.sum(dtype=float) == pytest.approx(scene.sum(dtype=float), rel=0.01, abs=0)


@both_containers
def test_nan_and_infinity_are_counted_and_do_not_spread(container):
    clean = waves(64, 64, span=4)
    scene = clean.copy()
    scene[3, 3], scene[20, 20, 1], scene[40, 41], scene[60, 8] = np.nan, np.nan, np.inf, -np.inf
    with pytest.warns(hdrcodec.HdrCodecWarning, match="2 NaN and 2 infinite"):
        decoded = round_trip(scene, container=container)
    good = np.isfinite(scene).all(axis=2)
    assert abs(np.log2(decoded[good] / clean[good])).max() < 0.4
    assert abs(np.log2(decoded[3, 3] / clean[3, 3])).max() < 0.2
    assert np.isnan(scene[3, 3]).all()


@pytest.mark.parametrize("method", ["compand", "sidecar"])
@pytest.mark.parametrize("least", [0, -1000])
def test_integers_come_back_whole_and_unbiased(method, least):
    scene = waves(120, 160, span=4)[..., 0]
    counts = np.int16(np.round(scene / scene.max() * 200) + least)
    decoded = round_trip(counts, method=method, container="tiff")
    np.testing.assert_array_equal(decoded, np.round(decoded))
    assert abs((decoded - counts).mean()) < 0.2  # rounding down would give 0.5
    assert (decoded - counts).std() < 1


def test_smoothing_brings_a_coarse_jpeg_nearer_to_the_scene(room):
    data = hdrcodec.encode(room, quality=40)
    assert pu_psnr(room, hdrcodec.decode(data)) > pu_psnr(room, hdrcodec.decode(without_smoothing(data))) + 0.1


@pytest.mark.parametrize("orientation", range(2, 9))
def test_an_orientation_set_later_turns_the_scene(orientation):
    data = hdrcodec.encode(waves(24, 40)[..., 0])
    stored = Image.fromarray(hdrcodec.decode(data).pixels)
    stored.info["exif"] = exif_with(orientation)
    turned = data[:2] + segment(0xE1, exif_with(orientation)) + data[2:]
    np.testing.assert_array_equal(hdrcodec.decode(turned), ImageOps.exif_transpose(stored))


@pytest.mark.parametrize("bits", [12, 16])
@pytest.mark.parametrize("grey", [False, True])
def test_integers_come_back_on_their_own_scale(bits, grey, tmp_path):
    scene = waves(120, 160)[..., 0 if grey else slice(None)]
    counts = np.round(scene / scene.max() * (2**bits - 1)).astype(np.uint16)
    data = hdrcodec.encode(counts, container="tiff")
    assert tifffile.imread(io.BytesIO(data)).dtype == np.uint8
    hdrcodec.write(tmp_path / "back.tif", hdrcodec.decode(data))
    back = tifffile.imread(tmp_path / "back.tif")
    assert back.dtype == np.uint16
    assert np.std(back - counts.astype(float)) < 2 ** (bits - 8) / np.sqrt(12)  # plain 8-bit rounding
    assert stops(counts + 1.0, back + 1.0) < 0.02


@both_containers
def test_colours_outside_rec709_survive(container):
    scene = waves(64, 96, span=3) * np.float32([0.03, 1, 0.05])
    scene[:, 48:] = scene[:, 48:, [1, 0, 2]]
    data = hdrcodec.encode(hdrcodec.HdrImage(scene, "rec2020"), container=container)
    decoded = hdrcodec.decode(data)
    assert decoded.primaries == "rec2020"
    assert np.percentile(abs(decoded.pixels - scene) / scene.max(axis=2, keepdims=True), 99) < 0.08
    assert view(data)[32, [10, 80]].argmax(axis=1).tolist() == [1, 0]


@both_looks
def test_the_base_looks_like_the_scene(room, look):
    scene = room * 0.18 / np.exp(np.log(room @ LUMINANCE).mean())
    base, exposed = view(hdrcodec.encode(scene, look=look)).astype(float), srgb8(scene).astype(float)
    assert 80 < (base @ LUMINANCE).mean() < 135
    assert np.corrcoef(base.ravel(), exposed.ravel())[0, 1] > 0.93
    assert 0.7 < np.ptp(base, axis=2).mean() / np.ptp(exposed, axis=2).mean() < 1.4


@both_looks
def test_a_strong_edge_has_no_halo(look):
    scene = np.tile(np.where(np.arange(400) < 190, 0.05, 20.0), (100, 1))
    profile = view(hdrcodec.encode(scene, quality=100, look=look))[50].astype(float)
    assert np.ptp(profile) < 1.1 * (profile[-1] - profile[0])


@both_looks
def test_noise_is_not_blown_up(look):
    scene = np.exp(np.random.default_rng(0).normal(0, 0.02, (128, 128))) * 0.18
    assert view(hdrcodec.encode(scene, quality=100, look=look)).std() < 2 * srgb8(scene).std()


@pytest.mark.parametrize("grey", [False, True])
def test_other_readers_see_an_ordinary_picture(room, grey, caplog):
    scene = room[:197, :293, 0 if grey else slice(None)]
    jpeg, tiff = hdrcodec.encode(scene), hdrcodec.encode(scene, container="tiff")
    assert tool("djpeg", "-strict", data=jpeg).endswith(view(jpeg).tobytes())
    assert [end - start <= 2048 for start, end in our_segments(jpeg)] == [True]
    with caplog.at_level(logging.WARNING):
        np.testing.assert_array_equal(tifffile.imread(io.BytesIO(tiff)), view(tiff))
    assert not caplog.records


@both_containers
def test_every_strip_of_a_large_image_is_right_on_any_number_of_threads(container, monkeypatch):
    scene, results = waves(700, 900), set()
    scene[650, 400] = 1e6
    for threads in ("1", "5"):
        monkeypatch.setenv("HDRCODEC_THREADS", threads)
        data = hdrcodec.encode(scene, container=container)
        results.add((data, hdrcodec.decode(data).pixels.tobytes()))
    assert len(results) == 1
    decoded = hdrcodec.decode(data).pixels
    assert max(map(stops, scene, decoded)) < 0.2
    np.testing.assert_array_equal(decoded[650, 400], scene[650, 400])  # the header holds such a peak exactly


@pytest.mark.parametrize("method", ["compand", "sidecar", "gainmap"])
def test_effort_trades_size_and_keeps_quality(room, method):
    files = [hdrcodec.encode(room, method=method, effort=effort) for effort in ("fast", "default", "thorough")]
    # A decibel is worth about an eighth of the bytes.
    worth = [pu_psnr(room, hdrcodec.decode(data)) - 8 * np.log(len(data)) for data in files]
    assert worth[0] < worth[1] < worth[2] < worth[0] + 1
    assert tool("djpeg", "-strict", data=files[0]).endswith(view(files[0]).tobytes())


def test_any_memory_layout(room):
    twisted = room.astype(">f8")[::-1, ::2, ::-1].swapaxes(0, 1)
    assert hdrcodec.encode(twisted) == hdrcodec.encode(np.ascontiguousarray(twisted, np.float32))
