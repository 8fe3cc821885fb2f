"""What an image keeps of its source through each kind of change."""

import copy
import dataclasses
import io
import pickle

import numpy as np
import pytest
from PIL import Image

import hdrcodec

SAME = {
    "copy": copy.copy,
    "deep copy": copy.deepcopy,
    "pickle": lambda image: pickle.loads(pickle.dumps(image)),
    "replace": dataclasses.replace,
    "own primaries": lambda image: image.to_primaries(image.primaries),
}


def mean_code(data):
    return np.asarray(Image.open(io.BytesIO(data))).mean()


@pytest.fixture(scope="module")
def files(room):
    """Each has something that its pixels alone do not say: a dark base, an exposure, or that it is display-referred."""
    pixels, signal = room[::3, ::3], io.BytesIO()
    dark = hdrcodec.tonemap(pixels) // 3
    hdrcodec.write(signal, np.minimum(pixels / 40, 10), format="png")
    return {
        "gain map": hdrcodec.encode(pixels, method="gainmap", sdr=dark),
        "sidecar": hdrcodec.encode(pixels, sdr=dark),
        "tiff": hdrcodec.encode(pixels, sdr=dark, container="tiff"),
        "compand": hdrcodec.encode(pixels, exposure=-3),
        "pq": signal.getvalue(),
    }


@pytest.mark.parametrize("method", ["compand", "sidecar", "gainmap"])
@pytest.mark.parametrize("kind", ["gain map", "sidecar", "tiff", "compand", "pq"])
def test_equal_images_encode_to_the_same_bytes(files, kind, method):
    image = hdrcodec.read(files[kind])
    data = hdrcodec.encode(image, method=method)
    assert mean_code(data) < mean_code(hdrcodec.encode(image.pixels)) - 10
    for name, same in SAME.items():
        assert hdrcodec.encode(same(image), method=method) == data, name


def test_pixels_changed_in_place_lose_the_base_and_leave_a_deep_copy_alone(files):
    image = hdrcodec.read(files["sidecar"])
    before, spare = hdrcodec.encode(image), copy.deepcopy(image)
    image.pixels[:] = image.pixels[::-1]
    assert hdrcodec.encode(image) == hdrcodec.encode(image.pixels)
    assert hdrcodec.encode(spare) == before


def test_other_primaries_stay_display_referred(files):
    image = hdrcodec.read(files["pq"])
    assert mean_code(hdrcodec.encode(image.to_primaries("p3"))) == pytest.approx(
        mean_code(hdrcodec.encode(image)), abs=1
    )


@pytest.mark.parametrize("change", [{"primaries": "p3"}, {"pixels": np.ones((8, 8, 3))}], ids=["primaries", "pixels"])
def test_replacing_what_the_base_shows_loses_the_base(files, change):
    changed = dataclasses.replace(hdrcodec.read(files["sidecar"]), **change)
    assert hdrcodec.encode(changed) == hdrcodec.encode(hdrcodec.HdrImage(changed.pixels, changed.primaries))


def test_an_edit_of_a_lossless_file_keeps_its_screen_maps_exposure(room):
    data = hdrcodec.encode(
        room[::4, ::4], lossless=True, sdr=hdrcodec.tonemap(room[::4, ::4]), screen=True, exposure=-1.5
    )
    assert hdrcodec.info(hdrcodec.edit(data, rotate=90))["screen_map"]["exposure"] == -1.5
