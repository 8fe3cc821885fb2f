import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps
from support import (
    ADOBE_RGB,
    LUMINANCE,
    exif_with,
    graded,
    light_error,
    our_segments,
    pu_psnr,
    round_trip,
    saved,
    scans,
    srgb8,
    srgb_linear,
    stops,
    view,
    waves,
    without_smoothing,
)

import hdrcodec
from hdrcodec import HdrCodecError, HdrCodecWarning


def without_ours(jpeg):
    for start, end in reversed(our_segments(jpeg)):
        jpeg = jpeg[:start] + jpeg[end:]
    return jpeg


def regraded(jpeg, change):
    """As by an editor that keeps segments it does not know."""
    return saved(
        np.ascontiguousarray(change(view(jpeg))), quality=95, extra=b"".join(jpeg[a:b] for a, b in our_segments(jpeg))
    )


@pytest.mark.parametrize(
    "options", [{}, {"subsampling": 0, "progressive": True}, {"subsampling": 1}, {"keep_rgb": True, "subsampling": 0}]
)
def test_a_supplied_jpeg_is_kept_byte_for_byte(room, options):
    sdr = saved(graded(room), quality=92, exif=exif_with(1), xmp=b"<x/>", comment="graded", **options)
    data = hdrcodec.encode(room, sdr=sdr)
    assert scans(data) == scans(sdr)
    assert without_ours(hdrcodec.encode(room, sdr=sdr, screen=False)) == sdr
    assert hdrcodec.info(data)["method"] == "sidecar"
    assert pu_psnr(room, hdrcodec.decode(data)) > 31
    assert hdrcodec.decode(hdrcodec.encode(room, sdr=data)).pixels.tobytes() == hdrcodec.decode(data).pixels.tobytes()
    assert len(hdrcodec.encode(room, sdr=data)) == len(data)


@pytest.mark.parametrize("form", ["array", "PNG", "TIFF", "pillow"])
def test_other_sdr_pictures(room, form):
    codes = graded(room)
    sdr = codes if form == "array" else Image.fromarray(codes) if form == "pillow" else saved(codes, form)
    tiff, jpeg = (hdrcodec.encode(room, sdr=sdr, container=container) for container in ("tiff", "jpeg"))
    assert_array_equal(view(tiff), codes)
    assert np.std(view(jpeg) - codes.astype(float)) < 3
    assert min(pu_psnr(room, hdrcodec.decode(data)) for data in (tiff, jpeg)) > 33


def test_a_jpeg_in_a_tiff_looks_the_same(room):
    sdr = saved(graded(room))
    assert abs(view(hdrcodec.encode(room, sdr=sdr, container="tiff")) - view(sdr).astype(int)).max() <= 1


@pytest.mark.parametrize(("container", "least"), [("jpeg", 35.5), ("tiff", 42)])
def test_without_sdr_we_make_the_base(room, container, least):
    assert pu_psnr(room, round_trip(room, method="sidecar", container=container)) > least


def test_grey_and_colour_mix_either_way(room):
    black_and_white = graded(room) @ LUMINANCE
    assert pu_psnr(room, round_trip(room, sdr=saved(np.uint8(black_and_white), quality=95), screen=False)) > 29
    assert pu_psnr(room @ LUMINANCE, round_trip(room @ LUMINANCE, sdr=saved(graded(room), quality=95))) > 33


def test_the_base_is_converted_from_its_profile():
    """Fine colour detail comes only from the base, so it comes out too pale if the profile is ignored."""
    scene = np.float32(0.25 + 0.15 * np.random.default_rng(0).uniform(-1, 1, (96, 96, 3)))
    wide = np.uint8(255 * hdrcodec.HdrImage(scene).to_primaries("adobe-rgb").pixels ** (256 / 563) + 0.5)

    def score(**tags):
        data = hdrcodec.encode(scene, sdr=saved(wide, "PNG", **tags), container="tiff", scale=8)
        with Image.open(io.BytesIO(data)) as picture:
            assert picture.info.get("icc_profile") == tags.get("icc_profile")
        return pu_psnr(scene, hdrcodec.decode(data))

    assert score(icc_profile=ADOBE_RGB) > score() + 10


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation(room, orientation):
    sdr = saved(graded(room), quality=95, exif=exif_with(orientation))
    order = Image.fromarray(np.arange(200 * 300, dtype=np.int32).reshape(200, 300))
    order.info["exif"] = exif_with(orientation)
    shown = room.reshape(-1, 3)[np.asarray(ImageOps.exif_transpose(order))]
    data = hdrcodec.encode(shown, sdr=sdr)
    assert (hdrcodec.info(data)["height"], hdrcodec.info(data)["width"]) == shown.shape[:2]
    assert pu_psnr(shown, hdrcodec.decode(data)) > 31


def test_quality_raises_size_and_fidelity_down_to_full_size(room):
    files = [
        hdrcodec.encode(room, sdr=saved(graded(room)), quality=quality) for quality in (1, 30, 60, 80, 90, 95, 100)
    ]
    assert (np.diff([len(data) for data in files]) > 0).all()
    assert (np.diff([pu_psnr(room, hdrcodec.decode(data)) for data in files]) > 0).all()
    assert hdrcodec.info(files[-1])["parameters"]["scale"] == 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1), (67, 93)])
@pytest.mark.parametrize("scale", [1, 3, 32])
@pytest.mark.parametrize("grey", [False, True])
def test_any_shape_and_scale(shape, scale, grey):
    scene = waves(*shape, span=2)[..., 0 if grey else slice(None)]
    data = hdrcodec.encode(scene, sdr=srgb8(scene), scale=scale, quality=95)
    for recovery in ("linear", "curve", "advanced"):
        assert stops(scene, hdrcodec.decode(data, recovery=recovery)) < 0.2


@pytest.mark.parametrize("standalone", [False, True])
def test_the_preview_is_the_small_image_with_all_its_light(room, standalone):
    data = hdrcodec.encode(room, sdr=saved(graded(room)), scale=4, standalone=standalone)
    assert hdrcodec.info(data)["parameters"]["standalone"] == standalone
    small, preview = room.reshape(50, 4, 75, 4, 3).mean(axis=(1, 3)), hdrcodec.decode(data, preview=True).pixels
    assert np.median(abs(np.log2(preview / small))) < 0.08
    assert light_error(small, preview) < 0.02


def test_the_preview_of_signed_integers_is_on_their_own_scale():
    counts = np.int16(200 * waves(64, 96, span=3)[..., 0] - 1000)
    preview = hdrcodec.decode(hdrcodec.encode(counts, method="sidecar", scale=4), preview=True)
    np.testing.assert_allclose(preview, counts.reshape(16, 4, 24, 4).mean(axis=(1, 3)), atol=5)


def test_only_a_standalone_sidecar_outlives_a_regrade(room):
    alone, dependent = (hdrcodec.encode(room, sdr=saved(graded(room), quality=95), standalone=s) for s in (True, False))

    def darker(codes):
        return np.uint8(255 * (codes / 255) ** 1.4)

    assert pu_psnr(room, hdrcodec.decode(regraded(alone, darker))) > 28
    for data, change in ((dependent, darker), (alone, np.fliplr), (alone, np.flipud)):
        with pytest.raises(HdrCodecError, match="picture was changed"):
            hdrcodec.decode(regraded(data, change))


def scores(scene, sdr):
    data = hdrcodec.encode(scene, sdr=sdr, container="tiff", scale=4, standalone=True)
    found = {name: pu_psnr(scene, hdrcodec.decode(data, recovery=name)) for name in ("linear", "curve", "advanced")}
    recorded = hdrcodec.info(data)["parameters"]["recovery"]
    assert found[recorded] == max(found.values())
    return found


TEXTURE = np.exp(
    sum(
        np.kron(np.random.default_rng(k).normal(0, 0.12, (512 // k, 768 // k)), np.ones((k, k)))
        for k in (1, 2, 4, 8, 16)
    )
)


def test_linear_recovery_suits_a_linear_picture():
    assert scores(0.1 * TEXTURE, srgb8(0.1 * TEXTURE))["linear"] > 42


@pytest.mark.parametrize("codes", [2, 20])
def test_linear_recovery_keeps_the_contrast_of_detail_above_the_threshold(codes):
    sdr = np.uint8(150 + codes * (-1) ** np.indices((64, 64)).sum(axis=0))
    scene = srgb_linear(sdr)
    scene[:4, :4], scene[:4, 4:8] = 0.01, 1  # or the clamp to the scene's range would hide too much contrast
    data = hdrcodec.encode(scene, sdr=srgb8(scene), container="tiff", scale=4, standalone=True, quality=100)
    found = hdrcodec.decode(data, recovery="linear").pixels
    assert np.log(found[16:]).std() == pytest.approx(np.log(scene[16:]).std(), rel=0.03)


def test_an_untold_global_curve_defeats_only_the_linear_assumption():
    found = scores(TEXTURE, srgb8(0.2 * TEXTURE**0.4))
    assert found["curve"] > found["advanced"] > found["linear"] + 6


def test_advanced_follows_a_response_that_changes_across_the_picture():
    found = scores(TEXTURE, srgb8(0.2 * TEXTURE ** np.linspace(0.3, 1.1, 768)))
    assert found["advanced"] > max(found["curve"], found["linear"]) + 2


@pytest.mark.parametrize("standalone", [False, True])
def test_advanced_follows_the_response_down_a_tall_picture(standalone):
    scene = np.tile(TEXTURE[:, :384], (3, 1))
    sdr = srgb8(0.2 * scene ** np.linspace(1.1, 0.3, len(scene))[:, None])
    data = hdrcodec.encode(scene, sdr=sdr, container="tiff", scale=4, standalone=standalone)
    found = hdrcodec.decode(data, recovery="advanced").pixels
    contrasts = [np.diff(np.log(plane)).reshape(6, -1).std(axis=1) for plane in (found, scene)]
    np.testing.assert_allclose(*contrasts, rtol=0.2)


def test_advanced_gain_is_at_most_five():
    data = hdrcodec.encode(TEXTURE**3, sdr=srgb8(0.4 * TEXTURE**0.2), container="tiff", scale=4, standalone=True)
    found, base = np.log(hdrcodec.decode(data, recovery="advanced")), 0.2 * np.log(TEXTURE)
    within_cells = [np.std(plane[1::4, 1::4] - plane[2::4, 2::4]) for plane in (found, base)]
    assert 4 < within_cells[0] / within_cells[1] < 7  # the truth is 15


def test_the_threshold_removes_the_contours_of_the_base():
    ramp = np.tile(np.linspace(0.02, 0.026, 512), (32, 1))
    row = hdrcodec.decode(
        hdrcodec.encode(ramp, sdr=srgb8(ramp), container="tiff", scale=8, standalone=True, quality=100),
        recovery="linear",
    ).pixels[16]
    assert np.diff(np.log(row)).max() < 0.01  # a code of the base is 0.04


@pytest.mark.parametrize("radius", [1, 3, 12])
def test_a_clipped_sun_keeps_its_light_and_has_no_coloured_fringe(radius):
    y, x = np.mgrid[:200, :260]
    distance = np.hypot(y - 61, x - 103)
    tint = np.float32([1, 0.6, 0.3])
    scene = (0.1 + 20 / (1 + distance**2 / 4) + 1e4 * (distance <= radius))[..., None] * tint
    decoded = round_trip(scene, sdr=saved(srgb8(scene), quality=95), scale=4)
    assert light_error(scene, decoded) < 0.03
    assert np.percentile(np.ptp(np.log2(decoded / tint), axis=2)[distance < radius + 6], 98) < 0.5


@pytest.mark.parametrize("recovery", ["linear", "curve", "advanced"])
def test_detail_keeps_its_colour_where_one_channel_is_clipped(recovery):
    tint = np.float32([1, 0.2, 0.1])
    scene = TEXTURE[:96, :192, None] * np.geomspace(0.1, 4, 192)[:, None] * tint
    data = hdrcodec.encode(scene, sdr=srgb8(scene), container="tiff", scale=4, quality=100, standalone=True)
    tints = np.log2(hdrcodec.decode(data, recovery=recovery).pixels / tint)[:, 160:]
    assert np.ptp(tints, axis=2).mean() < 0.05


def test_smoothing_brings_our_own_coarse_base_nearer_to_the_scene(room):
    data = hdrcodec.encode(room, method="sidecar", quality=40)
    assert pu_psnr(room, hdrcodec.decode(data)) > pu_psnr(room, hdrcodec.decode(without_smoothing(data))) + 0.1


def test_another_size_or_orientation_is_refused(room, tmp_path):
    (tmp_path / "sdr.jpg").write_bytes(saved(graded(room), exif=exif_with(6)))
    with pytest.raises(HdrCodecError, match=r"sdr\.jpg: the SDR picture is 200x300 once .* is 300x200"):
        hdrcodec.encode(room, sdr=tmp_path / "sdr.jpg")
    with pytest.raises(HdrCodecError, match=r"is 299x200, but .* 300x200"):
        hdrcodec.encode(room, sdr=graded(room)[:, 1:])


@pytest.mark.parametrize("change", [np.flipud, np.fliplr, lambda codes: srgb8(waves(*codes.shape[:2]))])
def test_another_scene_gets_a_warning(room, change):
    with pytest.warns(HdrCodecWarning, match="does not seem to show the same scene"):
        hdrcodec.encode(room, sdr=change(graded(room)))


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 2], "chunk 2 of 3 is missing"),
        ([0, 0, 1, 2], "chunk 1 of 3 is repeated"),
        ([0, 2, 1], "chunk 3 of 3 is out of order"),
    ],
)
def test_chunk_faults_are_named(order, message):
    scene = np.exp(np.random.default_rng(0).normal(0, 1, (260, 260, 3)))
    data = hdrcodec.encode(scene, sdr=saved(srgb8(scene), quality=20), quality=100)
    spans = our_segments(data)
    assert stops(scene, hdrcodec.decode(data)) < 0.1
    with pytest.raises(HdrCodecError, match=message):
        hdrcodec.decode(data[: spans[0][0]] + b"".join(data[slice(*spans[i])] for i in order) + data[spans[-1][1] :])


def test_options_that_do_not_apply_are_refused(room):
    for options in ({"sdr": graded(room), "method": "compand"}, {"scale": 4}, {"standalone": True}):
        with pytest.raises(ValueError, match="compand"):
            hdrcodec.encode(room, **options)
    with pytest.raises(HdrCodecError, match="only to files with a sidecar"):
        hdrcodec.decode(hdrcodec.encode(room), recovery="linear")
