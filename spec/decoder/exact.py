"""Part 12: the exact method."""

import zlib

import numpy as np
from conventions import Array, Refusal, require
from header import Exact, Image, SampleSet
from numpy.typing import NDArray


def pixels(exact: Exact, image: Image) -> Array:
    colour = sample_bits(exact.colour, image, image.C)
    crc = zlib.crc32(colour.astype("<u4").tobytes())
    if exact.alpha:
        crc = zlib.crc32(sample_bits(exact.alpha, image, 1).astype("<u4").tobytes(), crc)
    require(crc == exact.checksum, "the samples' checksum is wrong")
    return np.moveaxis(colour.view(np.float32), 2, 0).astype(np.float64)


def sample_bits(samples: SampleSet, image: Image, channels: int) -> NDArray[np.uint32]:
    try:
        V = np.cumsum(np.frombuffer(zlib.decompress(samples.values), ">u4"), dtype=np.uint32)
    except (zlib.error, ValueError) as error:
        raise Refusal(f"the list of values is damaged: {error}") from error
    R = picture(samples.ranks, image, channels)
    B = picture(samples.low_bits, image, channels) if samples.low_bits else np.uint32(0)
    require(R.max() < len(V) <= 65536, "a rank lies beyond the list of values")
    K, top = V[R] << np.uint32(samples.shift) | B, np.uint32(2**31)
    return np.asarray(np.where(top <= K, K - top, -K | top), np.uint32)


def picture(data: bytes, image: Image, channels: int) -> NDArray[np.uint16]:
    import imagecodecs

    try:
        numbers = np.atleast_3d(imagecodecs.jpegxl_decode(data, keeporientation=True))
    except (RuntimeError, ValueError) as error:
        raise Refusal(f"the JPEG XL data cannot be decoded: {error}") from error
    fits = numbers.shape == (image.height, image.width, channels) and numbers.dtype == np.uint16
    require(fits, "the JPEG XL data is not a 16-bit picture of the image's size")
    return np.asarray(numbers, np.uint16)
