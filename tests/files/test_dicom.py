import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import CORPUS, dicom, needs_corpus, waves

import hdrcodec

COUNTS = np.int16(np.log(waves(64, 80)[..., 0]) * 300)


def test_signed_values_and_rescale():
    image = hdrcodec.read(dicom(COUNTS, RescaleSlope=2, RescaleIntercept=-1024))
    assert image.integer
    assert_array_equal(image, 2 * COUNTS - 1024)
    back = hdrcodec.decode(hdrcodec.encode(image, container="tiff")).pixels
    assert np.std(back - image.pixels) < np.ptp(image.pixels) / 255 / 2
    assert np.corrcoef(hdrcodec.tonemap(image, "multiscale").ravel(), COUNTS.ravel())[0, 1] > 0.85


def test_monochrome1_is_turned_so_that_more_is_brighter():
    assert_array_equal(hdrcodec.read(dicom(np.uint16([[10, 40, 110]]), "MONOCHROME1")), [[110, 80, 10]])


@pytest.mark.parametrize(
    "job", ["encode out.jpg", "encode out.tif", "tonemap out.tif", "decode out.tif", "decode out.exr"]
)
def test_no_patient_data_is_copied(command, job):
    Path("in.dcm").write_bytes(dicom(COUNTS))
    verb, output = job.split()
    assert command(verb, "in.dcm", output)[0] == 0
    assert b"PRIVATE" not in Path(output).read_bytes()
    assert "PRIVATE" not in command("info", "in.dcm")[1]


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    data = dicom(COUNTS)
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(hdrcodec.HdrCodecError, match="`dicom` extra: pip install pydicom"):
        hdrcodec.read(data)


@needs_corpus
@pytest.mark.parametrize("name", ["MR2_UNCR", "RG1_J2KI"])
def test_real_files(name):
    image = hdrcodec.read(CORPUS / f"medical/{name}.dcm")
    assert (
        np.std(hdrcodec.decode(hdrcodec.encode(image, container="tiff")).pixels - image.pixels)
        < image.pixels.max() / 400
    )
