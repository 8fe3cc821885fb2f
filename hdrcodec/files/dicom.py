"""Grey DICOM images, through the `dicom` extra. Only the pixels are read: no patient data leaves the file."""

import io

import numpy as np

from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.extras import import_extra
from hdrcodec.core.image import HdrImage
from hdrcodec.files.handler import Handler, Opened, plain_facts
from hdrcodec.files.options import ReadOptions

_DAMAGED = "the DICOM file is damaged or truncated, or its compression is not supported"


def is_dicom(data: bytes) -> bool:
    return data[128:132] == b"DICM"


def open_dicom(data: bytes, options: ReadOptions) -> Opened:
    pydicom = import_extra("dicom", "reading DICOM")
    with blaming(_DAMAGED):
        dataset = pydicom.dcmread(io.BytesIO(data))
        width, height, photometric = int(dataset.Columns), int(dataset.Rows), str(dataset.PhotometricInterpretation)
        frames = int(dataset.get("NumberOfFrames") or 1)
    if not photometric.startswith("MONOCHROME") or frames != 1:
        raise HdrCodecError(f"only single grey DICOM images are supported; this has {frames} of {photometric}")

    def decode() -> HdrImage:
        options.limits.check(width, height)
        with blaming(_DAMAGED):
            stored = dataset.pixel_array.reshape(height, width)
            values = np.asarray(pydicom.pixels.apply_modality_lut(stored, dataset), np.float64)
        if photometric == "MONOCHROME1":  # its least value is white
            values = values.max() + values.min() - values
        return HdrImage(values, integer=bool((values == np.rint(values)).all()))

    return Opened(plain_facts("dicom", width, height, 1, "rec709"), decode)


DICOM = Handler(recognises=is_dicom, open=open_dicom)
