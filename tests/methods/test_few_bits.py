import numpy as np
import pytest
from scipy import ndimage
from support import pu_psnr, round_trip, srgb8, view, waves

import hdrcodec

both_banks = pytest.mark.parametrize("bank", ["tent", "haar-decimated"])
SMOOTH = srgb8(waves(512, 512, span=5)[:96, :96]).repeat(4, 0).repeat(4, 1)
SMOOTH = np.uint8(ndimage.gaussian_filter(SMOOTH.astype(float), (6, 6, 0)) + 0.5)


@both_banks
@pytest.mark.parametrize("grey", [True, False])
def test_three_bits_beat_plain_rounding_and_leave_no_contours(bank, grey):
    picture = SMOOTH[..., 1] if grey else SMOOTH
    data = hdrcodec.encode(picture, container="tiff", bits=3, bank=bank)
    assert set(np.unique(view(data))) <= {0, 36, 73, 109, 146, 182, 219, 255}
    assert [hdrcodec.info(data)["parameters"][key] for key in ("bank", "bits")] == [bank, 3]
    ours, plain = hdrcodec.decode(data).pixels - picture, np.round(picture / 255 * 7) / 7 * 255 - picture
    assert ours.std() < 0.7 * plain.std()
    assert np.percentile(abs(ndimage.gaussian_filter(ours, 3, axes=(0, 1))), 99) < 4  # plain rounding's contours: 15


def test_more_bits_are_more_precise(room):
    scores = [pu_psnr(room[..., 1], round_trip(room[..., 1], container="tiff", bits=bits)) for bits in range(3, 9)]
    assert np.diff(scores).min() > 3


@pytest.mark.parametrize(("container", "least"), [("jpeg", 37), ("tiff", 50)])
def test_the_decimated_bank_in_eight_bits(room, container, least):
    assert pu_psnr(room[:197, :293], round_trip(room[:197, :293], container=container, bank="haar-decimated")) > least


@pytest.mark.parametrize(
    ("options", "message"), [({"bits": 3}, "need a TIFF"), ({"bits": 2, "container": "tiff"}, "3 to 8")]
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        hdrcodec.encode(SMOOTH, **options)
