import io
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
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
    status, out, _ = command("info", "in.dcm")
    assert (status, "dicom" in out, "PRIVATE" in out) == (0, True, False)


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


RAMP = (1000 + 100 * np.arange(256, dtype=np.uint16)).reshape(16, 16)


def changed(data, change, **saving):
    dataset, out = pydicom.dcmread(io.BytesIO(data)), io.BytesIO()
    change(dataset)
    dataset.save_as(out, **saving)
    return out.getvalue()


@pytest.mark.parametrize("photometric", ["MONOCHROME1", "MONOCHROME2"])
def test_padding_is_no_part_of_the_range(photometric):
    y, x = np.mgrid[-32:32, -32:32]
    is_field, pictures = np.hypot(y, x) < 30, []
    for padding in (-2000, 0, 3000):
        counts = np.where(is_field, 700 + 20 * x, padding).astype(np.int16)
        data = changed(dicom(counts, photometric), lambda d, value=padding: d.add_new(0x00280120, "SS", value))
        pictures.append(hdrcodec.tonemap(hdrcodec.read(data))[is_field].astype(int))
    assert np.ptp(pictures, axis=0).max() <= 2
    assert np.ptp(pictures[0]) > 150


@pytest.mark.parametrize("groups", ["SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence"])
def test_an_enhanced_image_is_rescaled(groups):
    scaling, group = pydicom.Dataset(), pydicom.Dataset()
    scaling.RescaleSlope, scaling.RescaleIntercept, group.PixelValueTransformationSequence = 2, -1024, [scaling]
    np.testing.assert_array_equal(hdrcodec.read(dicom(RAMP, **{groups: [group]})), 2.0 * RAMP - 1024)


def test_a_bare_data_set_is_read():
    data = dicom(RAMP)
    after_meta = 144 + int.from_bytes(data[140:144], "little")
    for start in (128, 132, after_meta):
        np.testing.assert_array_equal(hdrcodec.read(data[start:]), RAMP)


@pytest.mark.parametrize(("syntax", "codec"), [("4.70", imagecodecs.ljpeg_encode), ("4.80", imagecodecs.jpegls_encode)])
@pytest.mark.parametrize("counts", [RAMP, (RAMP - 3000.0).astype(np.int16)], ids=["unsigned", "signed"])
def test_lossless_jpegs_are_exact(syntax, codec, counts):
    def compress(dataset):
        dataset.file_meta.TransferSyntaxUID = f"1.2.840.10008.1.2.{syntax}"
        dataset.PixelData = pydicom.encaps.encapsulate([bytes(codec(counts.view(np.uint16)))])
        dataset["PixelData"].VR = "OB"

    np.testing.assert_array_equal(hdrcodec.read(changed(dicom(counts), compress)), counts)
