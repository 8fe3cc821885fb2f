"""Files from other people's software. They are not part of the project, so these tests skip without them."""

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image
from support import CORPUS, needs_corpus, pu_psnr, srgb_linear

import hdrcodec

pytestmark = needs_corpus
GAIN_MAPS = sorted(path for path in CORPUS.glob("gainmap/*") if path.suffix in (".jpg", ".heic"))
HDR_FILES = sorted(path for path in CORPUS.glob("formats/*") if not path.name.startswith("jpg_"))


def read(name, **options):
    return hdrcodec.read(CORPUS / name, **options).to_primaries("rec709").pixels


@pytest.mark.parametrize("path", GAIN_MAPS + HDR_FILES, ids=lambda path: path.name)
def test_every_file_decodes_at_the_size_that_info_gives(path):
    facts = hdrcodec.info(path)
    assert np.atleast_3d(hdrcodec.read(path)).shape == (facts["height"], facts["width"], facts["channels"])


@pytest.mark.parametrize(
    ("name", "mean"),
    [("adobe_acr17_iso_small", 0.0797), ("chart_gray_51", 0.5177), ("iso_only_1", 0.3563), ("pixel6pro_05", 0.3796)],
)
def test_gain_maps_agree_with_libultrahdr(name, mean):
    assert hdrcodec.read(CORPUS / f"gainmap/{name}.jpg").pixels.mean() == pytest.approx(mean, rel=0.002)


@pytest.mark.parametrize("export", ["srgb", "rec2020"])
def test_a_gain_map_matches_its_avif_exports(export):
    avif, jpeg = read(f"gainmap/seine_hdr_{export}.avif"), read("gainmap/seine_sdr_gainmap_srgb.jpg")
    assert jpeg.mean() == pytest.approx(avif.mean(), rel=0.002)
    assert pu_psnr(avif, jpeg) > 32


def test_apple_heic_through_both_plugins():
    hdrcodec.register()
    path = CORPUS / "gainmap/iphone13pro_ios16.heic"
    with Image.open(path) as picture:
        base, pixels = srgb_linear(np.asarray(picture)[::8, ::8]), iio.imread(path)[::8, ::8]
        np.testing.assert_allclose(picture.hdr(headroom=0).pixels[::8, ::8], base, atol=1e-6)
    assert 1.2 < (pixels / (base + 1e-9)).max() <= 2**1.8 * 1.001


@pytest.mark.parametrize("path", [*sorted(CORPUS.glob("*/derived_*"))], ids=lambda path: path.name)
def test_derived_files_show_the_reference(path):
    reference = hdrcodec.read(CORPUS / "formats/derived_ref.hdr")
    image = hdrcodec.read(path)
    lossy = {".heic": 37, ".png": 60, ".exr": 50}.get(path.suffix, 47 if "xyze" in path.name else 100)
    assert pu_psnr(reference.to_primaries(image.primaries), image) > lossy


@pytest.mark.parametrize(("name", "least"), [("exr_xyz", 65), ("exr_rec709_yc", 31)])
def test_other_exr_colour_models_show_the_reference(name, least):
    assert pu_psnr(read("formats/exr_rec709_ref.exr"), read(f"formats/{name}.exr")) > least


def test_one_picture_in_two_profiles():
    wide, narrow = (read(f"formats/jpg_icc_{name}.jpg", transfer="srgb") for name in ("display_p3", "srgb"))
    np.testing.assert_allclose(wide.clip(0, 1).mean(axis=(0, 1)), narrow.mean(axis=(0, 1)), rtol=0.02)


def test_a_stereo_pair_is_no_gain_map():
    with pytest.raises(hdrcodec.HdrCodecError, match="plain JPEG"):
        hdrcodec.read(CORPUS / "formats/jpg_stereo.mpo")
