"""Grey DICOM images, through the `dicom` extra. Only the pixels are read: no patient data leaves the file."""

import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.libraries import import_extra
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.info import ImageInfo

_DAMAGED = "the DICOM file is damaged or truncated, or its compression is not supported"
# A bare data set starts with an early element of group 2 or 8, whose type or short length follows.
_BARE = re.compile(rb"(?s)(?:[\x02\x08]\0[\0-\x7f]\0|\0\x08\0[\0-\x7f])(?:[A-Z]{2}|.\0\0\0)")
_SYNTAX = "1.2.840.10008.1.2"
# The compressions for which pydicom would need further packages, by the end of their transfer syntax.
_CODECS = {".4.51": "jpeg8", ".4.57": "jpeg8", ".4.70": "jpeg8", ".4.80": "jpegls", ".4.81": "jpegls"}
_CODECS |= {".4.201": "jpeg2k", ".4.202": "jpeg2k", ".4.203": "jpeg2k", ".4.110": "jpegxl", ".4.112": "jpegxl"}


def is_dicom(data: bytes) -> bool:
    return data[128:132] == b"DICM" or data.startswith(b"DICM") or _BARE.match(data) is not None


def open_dicom(data: bytes, options: ReadOptions) -> Opened:
    pydicom = import_extra("dicom", "reading DICOM")
    with wrapping_errors(_DAMAGED):
        dataset = pydicom.dcmread(io.BytesIO(bytes(128) + data if data.startswith(b"DICM") else data), force=True)
        width, height, photometric = int(dataset.Columns), int(dataset.Rows), str(dataset.PhotometricInterpretation)
        frames = int(dataset.get("NumberOfFrames") or 1)
    if not photometric.startswith("MONOCHROME") or frames != 1:
        raise HdrCodecError(f"only single grey DICOM images are supported; this has {frames} of {photometric}")

    def decode() -> HdrImage:
        options.limits.check(width, height)
        with wrapping_errors(_DAMAGED):
            stored = _stored(dataset, pydicom).reshape(height, width)
            values: Doubles = np.asarray(pydicom.pixels.apply_modality_lut(stored, _rescaling(dataset)), np.float64)
            is_padding = _padding(stored, dataset)
        if photometric == "MONOCHROME1":  # its least value is white
            values = values[~is_padding].max() + values[~is_padding].min() - values
        image = HdrImage(values, integer=bool((values == np.rint(values)).all()))
        if is_padding.any():
            return with_provenance(image, padding=(image.pixels[is_padding].min(), image.pixels[is_padding].max()))
        return image

    return Opened(ImageInfo("dicom", width, height, 1, "rec709"), decode)


def _stored(dataset: Any, pydicom: Any) -> NDArray[Any]:
    import imagecodecs

    if "TransferSyntaxUID" not in dataset.file_meta:
        is_implicit, is_little = dataset.original_encoding
        dataset.file_meta.TransferSyntaxUID = _SYNTAX + ("" if is_implicit else ".1" if is_little else ".2")
    codec = _CODECS.get(str(dataset.file_meta.TransferSyntaxUID).removeprefix(_SYNTAX))
    if codec is None:
        return np.asarray(dataset.pixel_array)
    frame, bits = pydicom.encaps.get_frame(dataset.PixelData, 0, number_of_frames=1), int(dataset.BitsStored)
    header = re.search(rb"(?s)\xff[\xc0-\xc3\xf7]\0\x0b.(..)(..)", frame) if frame.startswith(b"\xff\xd8") else None
    if header and [int.from_bytes(side) for side in header.groups()] != [dataset.Rows, dataset.Columns]:
        raise HdrCodecError("the DICOM file is damaged: its compressed picture has another size")
    stored = getattr(imagecodecs, f"{codec}_decode")(frame).astype(np.int32) & (1 << bits) - 1
    return np.asarray(stored - (stored >> bits - 1 << bits) if dataset.PixelRepresentation else stored)


def _rescaling(dataset: Any) -> Any:
    """The data set that holds the slope and intercept. An enhanced image has them in its functional groups."""
    for name in ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"):
        for groups in (dataset.get(name) or [])[:1]:
            for transformation in groups.get("PixelValueTransformationSequence") or []:
                return transformation
    return dataset


def _padding(stored: NDArray[Any], dataset: Any) -> NDArray[np.bool_]:
    """The pixels that only fill the frame (PS3.3 C.7.5.1.1.2), unless that is all of them."""
    ends = [dataset.get(name) for name in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    values = [end for end in ends if isinstance(end, int)]
    if dataset.get("PixelRepresentation"):  # a signed value is often stored as an unsigned one
        values = [value - 65536 * (value > 32767) for value in values]
    found = (stored >= min(values)) & (stored <= max(values)) if values else np.zeros(stored.shape, bool)
    return np.asarray(found & ~found.all())


DICOM = Handler(recognises=is_dicom, open=open_dicom)
