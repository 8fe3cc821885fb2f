"""What the default options cost and give on the sample scene. Move a band only for a change that is meant."""

import pytest
from support import light_error, pu_psnr

import hdrcodec


# The bands leave 2% and 0.2 dB either way for other platforms' rounding. One step of quality is enough to leave them.
# They have ceilings too, so that a gain is recorded and cannot later be lost unseen.
@pytest.mark.parametrize(
    ("method", "size", "decibels"),
    [("compand", 41_580, 37.39), ("sidecar", 46_250, 36.80), ("gainmap", 45_150, 36.63)],
)
def test_bytes_and_fidelity_at_default_options(room, method, size, decibels):
    data = hdrcodec.encode(room, method=method)
    decoded = hdrcodec.decode(data).pixels
    assert len(data) == pytest.approx(size, rel=0.02)
    assert pu_psnr(room, decoded) == pytest.approx(decibels, abs=0.2)
    assert light_error(room, decoded) < 0.01


def test_the_default_method_is_compand(room):
    assert hdrcodec.encode(room) == hdrcodec.encode(room, method="compand")
