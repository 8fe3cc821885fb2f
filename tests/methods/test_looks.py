"""Which look and exposure a base gets, and that neither reaches the decoded pixels."""

import numpy as np
import pytest
from scenes import SCENES, faces, window
from support import LUMINANCE, graded, light_error, pu_psnr, saved, srgb8, stops, view, waves

import hdrcodec
from hdrcodec import HdrCodecWarning

METHODS = ["compand", "sidecar", "gainmap"]
SCENE = waves(48, 64, span=5)
every_method = pytest.mark.parametrize("method", METHODS)


def parameters(image, **options):
    return hdrcodec.info(hdrcodec.encode(image, **options))["parameters"]


def brightness(image, **options):
    return view(hdrcodec.encode(image, **options)).mean()


def with_top(value):
    return SCENE * np.float32(value / np.percentile(np.sqrt(np.mean(SCENE**2, axis=2)), 99.9))


@pytest.mark.parametrize(
    ("image", "options", "look"),
    [
        (SCENE, {}, "natural"),
        (SCENE, {"container": "tiff"}, "natural"),
        (SCENE, {"method": "sidecar"}, "natural"),
        (SCENE, {"method": "gainmap"}, "natural"),
        (SCENE[..., 0], {}, "natural"),
        (SCENE[..., 0], {"container": "tiff"}, "compact"),
        (SCENE[..., 0], {"container": "tiff", "look": "natural"}, "natural"),
        (SCENE, {"container": "tiff", "bits": 5}, "compact"),
        (np.uint16(SCENE * 1000), {}, "compact"),
        (np.uint16(SCENE * 1000), {"exposure": -10}, "natural"),
    ],
)
def test_photographs_are_natural_and_measurements_compact(image, options, look):
    assert parameters(image, **options)["look"] == look


@every_method
def test_each_stop_of_exposure_brightens_the_base(method):
    pictures = [view(hdrcodec.encode(SCENE, method=method, exposure=exposure)) for exposure in (-2, -1, 0, 1, 2)]
    assert (np.diff(np.mean(pictures, axis=(1, 2, 3))) > 10).all()
    middle = abs(np.log2(SCENE @ LUMINANCE / 0.18)) < 0.3
    assert pictures[2][middle].mean() == pytest.approx(srgb8(SCENE)[middle].mean(), abs=8)


@pytest.mark.parametrize("top", [0.55, 1])
def test_a_plausible_scale_is_kept(top):
    assert brightness(with_top(top)) == pytest.approx(brightness(with_top(top), exposure=0), abs=0.5)


@every_method
def test_any_other_scale_gets_the_nearest_plausible_exposure(method):
    dimmest, dim, bright, brightest = (brightness(with_top(top), method=method) for top in (1e-30, 1e-3, 1e4, 1e30))
    assert (dimmest, brightest) == pytest.approx((dim, bright), abs=1)
    assert 90 < dim < bright < 165


@pytest.mark.parametrize("name", [*SCENES, "waves"])
def test_a_brighter_copy_is_never_shown_darker(name):
    scene = SCENES[name]() if name in SCENES else SCENE
    means = [hdrcodec.tonemap(scene * np.float32(2**power)).mean() for power in np.arange(-8, 8, 0.5)]
    bases = [brightness(scene * np.float32(2**power), container="tiff") for power in np.arange(-8, 8, 0.5)]
    for each in (means, bases):
        assert (np.maximum.accumulate(each) - each).max() < 0.5
        assert np.diff(each).max() < 35  # half a stop is 35 codes near white


@every_method
def test_a_finished_picture_stays_dark(method, tmp_path):
    hdrcodec.write(tmp_path / "pq.png", SCENE / 16)
    image, plain = hdrcodec.read(tmp_path / "pq.png"), srgb8(SCENE / 16).mean()
    assert brightness(image, method=method) == pytest.approx(plain, abs=3)
    assert brightness(image.to_primaries("p3"), method=method) == pytest.approx(plain, abs=3)
    assert hdrcodec.tonemap(image).mean() == pytest.approx(plain, abs=3)
    assert brightness(image.pixels, method=method) > plain + 30


@pytest.mark.parametrize("method", ["sidecar", "gainmap"])
@pytest.mark.parametrize("gain", [0.15, 3])
def test_our_base_aims_at_the_inputs(method, gain):
    theirs = graded(SCENE * gain)
    image = hdrcodec.decode(hdrcodec.encode(SCENE, sdr=saved(theirs, quality=95), method=method))
    ours = view(hdrcodec.encode(image, method="compand"))
    assert abs((ours - theirs.astype(float)) @ LUMINANCE).mean() < 4
    assert brightness(image, method="compand", keep_base=False) == pytest.approx(brightness(SCENE), abs=2)


@pytest.mark.parametrize("seed", range(24))
def test_look_and_exposure_never_change_the_decoded_scale(seed):
    rng = np.random.default_rng(seed)
    power = rng.uniform(-60, 60) * rng.integers(2)
    scene = waves(*rng.integers(16, 48, 2), seed, span=rng.uniform(1, 6)) * np.float32(2**power)
    exposure = "auto" if seed % 4 == 0 else rng.uniform(-2, 4) - power
    look = ("natural", "compact")[seed // 12]
    decoded = hdrcodec.decode(hdrcodec.encode(scene, method=METHODS[seed % 3], look=look, exposure=exposure))
    assert light_error(scene, decoded) < 0.02
    assert stops(scene, decoded) < 0.15


@every_method
def test_an_exposure_too_low_to_hold_the_scene_is_reported(method):
    with pytest.warns(HdrCodecWarning, match="exposure of -12 leaves most tones nearly black"):
        hdrcodec.encode(faces(), method=method, exposure=-12)


@every_method
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{"exposure": -2}, {"exposure": -12, "look": "compact"}], ids=str)
def test_a_low_exposure_that_holds_the_scene_is_not_reported(method, options):
    decoded = hdrcodec.decode(hdrcodec.encode(faces(), method=method, **options))
    assert light_error(faces(), decoded) < 0.02
    assert pu_psnr(faces(), decoded) > 36


def beyond_photography(kind):
    scene = waves(48, 96, span=2)
    if kind == "negative":
        return scene - 0.18
    if kind == "too dark":
        scene[:, :48] *= 1e-8
    else:
        scene[5, 5] = 1e10
    return scene


@pytest.mark.parametrize("kind", ["negative", "too dark", "too far above"])
def test_data_that_no_photograph_holds_is_compact_unless_asked_and_then_warns(kind):
    scene = beyond_photography(kind)
    assert hdrcodec.encode(scene) == hdrcodec.encode(scene, look="compact")
    with pytest.warns(HdrCodecWarning, match=f"{kind}.*the compact look keeps"):
        assert parameters(scene, look="natural")["look"] == "natural"


@pytest.mark.filterwarnings("error")
def test_a_subject_sixteen_stops_below_the_rest_is_shown_and_kept():
    scene = waves(48, 96, span=2)
    scene[:, :48] *= 2.0**-16
    data = hdrcodec.encode(scene)
    assert view(data)[:, :40].mean() > 20
    assert stops(scene[:, :40], hdrcodec.decode(data).pixels[:, :40]) < 0.15


def test_clean_detail_too_dark_for_the_natural_look_is_reported():
    """Beside a light, a scene that is mostly dark is night, and is not lifted."""
    scene = waves(96, 192, span=2)
    scene[:, :150] *= 2.0**-13
    scene[:, 150:] *= np.geomspace(2.0**-8, 1, 42)[:, None]
    scene[:8, -8:] = 50
    with pytest.warns(HdrCodecWarning, match="too dark to show"):
        assert parameters(scene)["look"] == "natural"


@every_method
@pytest.mark.parametrize("look", ["natural", "compact"])
def test_an_edit_keeps_the_look_and_the_exposure(method, look):
    before = hdrcodec.encode(window(), method=method, look=look, exposure=-2)
    after = hdrcodec.edit(before, flip="h")
    assert abs(view(after)[:, ::-1] - view(before).astype(float)).mean() < 3
    assert light_error(*(hdrcodec.decode(data, headroom=8).pixels for data in (before, after))) < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"look": "vivid"}, "choose from natural, compact"),
        ({"exposure": "bright"}, 'must be "auto" or'),
        ({"exposure": float("nan")}, 'must be "auto" or'),
        ({"exposure": True}, 'must be "auto" or'),
        ({"look": "natural", "sdr": graded(SCENE)}, "a generated base"),
        ({"look": "natural", "bits": 4, "container": "tiff"}, "compact look"),
        ({"exposure": 1, "sdr": graded(SCENE), "screen": False}, "only to a map"),
        ({"exposure": 1, "sdr": graded(SCENE), "container": "tiff"}, "only to a map"),
        ({"exposure": 1, "look": "compact", "screen": False}, "only to a map"),
        ({"screen": True, "container": "tiff"}, "only in JPEG"),
        ({"screen": False, "method": "gainmap"}, "cannot leave out its map"),
    ],
)
def test_contradictions_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        hdrcodec.encode(SCENE, **options)
