"""The plan that a caller's options and an image's source resolve to."""

from dataclasses import replace

import numpy as np
import pytest
from support import waves

import hdrcodec
from hdrcodec.api.planning import EncodeOptions, resolve
from hdrcodec.methods.plan import BaseOrigin

GENERATED, SUPPLIED, KEPT, COPIED = BaseOrigin


@pytest.fixture(scope="module")
def images():
    pixels = waves(24, 32, 0)
    theirs = hdrcodec.tonemap(pixels, "adaptive")
    return {
        "linear": hdrcodec.HdrImage(pixels),
        "grey": hdrcodec.HdrImage(pixels[..., 0]),
        "integers": hdrcodec.HdrImage(np.arange(768, dtype=np.uint16).reshape(24, 32)),
        "phone": hdrcodec.read(hdrcodec.encode(pixels, method="gainmap", sdr=theirs, exposure=0)),
        "ours": hdrcodec.read(hdrcodec.encode(pixels, exposure=-1.5)),
    }


# The image and the options, and then the method, base, look, exposure and screen map that they give.
TABLE = [
    ("linear", {}, ("compand", GENERATED, "natural", None, True)),
    ("linear", {"exposure": 2}, ("compand", GENERATED, "natural", 2, True)),
    ("linear", {"look": "compact", "screen": False}, ("compand", GENERATED, "compact", None, False)),
    ("linear", {"container": "tiff"}, ("compand", GENERATED, "natural", None, False)),
    ("linear", {"of_methods": {"bank": "haar-decimated"}}, ("compand", GENERATED, "compact", None, True)),
    ("linear", {"has_sdr": True}, ("sidecar", SUPPLIED, None, None, True)),
    ("linear", {"has_sdr": True, "screen": False}, ("sidecar", SUPPLIED, None, None, False)),
    ("linear", {"operator": "adaptive", "method": "gainmap"}, ("gainmap", SUPPLIED, None, None, False)),
    ("linear", {"method": "gainmap"}, ("gainmap", GENERATED, "natural", None, False)),
    ("linear", {"method": "sidecar", "of_methods": {"lossless": True}}, ("exact", GENERATED, "natural", None, True)),
    ("grey", {}, ("compand", GENERATED, "natural", None, True)),
    ("grey", {"container": "tiff"}, ("compand", GENERATED, "compact", None, False)),
    ("integers", {}, ("compand", GENERATED, "compact", None, False)),
    ("integers", {"exposure": -9}, ("compand", GENERATED, "natural", -9, False)),
    ("phone", {}, ("compand", GENERATED, "natural", 0, True)),
    ("phone", {"method": "sidecar"}, ("sidecar", KEPT, None, None, True)),
    ("phone", {"method": "sidecar", "look": "natural"}, ("sidecar", GENERATED, "natural", 0, True)),
    ("phone", {"method": "sidecar", "keep_base": False}, ("sidecar", GENERATED, "natural", None, True)),
    ("phone", {"method": "gainmap"}, ("gainmap", COPIED, None, None, False)),
    ("phone", {"method": "gainmap", "quality": 90}, ("gainmap", KEPT, None, None, False)),
    ("phone", {"method": "gainmap", "exposure": 1}, ("gainmap", GENERATED, "natural", 1, False)),
    ("ours", {}, ("compand", GENERATED, "natural", -1.5, True)),
    ("ours", {"method": "sidecar"}, ("sidecar", GENERATED, "natural", -1.5, True)),
    ("ours", {"keep_base": False}, ("compand", GENERATED, "natural", None, True)),
]


@pytest.mark.parametrize(("name", "options", "expected"), TABLE)
def test_the_plan(images, name, options, expected):
    plan = resolve(EncodeOptions(**options), images[name])
    assert (plan.method, plan.base, plan.look, plan.exposure, plan.screen) == expected
    assert plan.container == options.get("container", "jpeg")
    assert resolve(EncodeOptions(**options), images[name]) == plan


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ("screen", "look")),
        ({"screen": True}, ("look",)),
        ({"exposure": 0}, ("screen",)),
        ({"method": "gainmap"}, ("look",)),
        ({"look": "natural", "container": "tiff"}, ()),
        ({"has_sdr": True}, ("screen",)),
    ],
)
def test_a_size_limit_takes_only_what_the_caller_left_open(images, options, expected):
    limited = EncodeOptions(max_size=9000, **options)
    assert resolve(limited, images["linear"]).fallbacks == expected
    assert resolve(replace(limited, max_size=None), images["linear"]).fallbacks == ()
