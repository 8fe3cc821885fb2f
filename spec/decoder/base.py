"""Part 4: the base."""

import warnings
import zlib

import numpy as np
from containers import Container
from conventions import Array, Samples, require
from header import Compand, Fingerprint, Header, Natural, Smoothing

GRIDS = ((-5, -3), (-3, -5))  # the row and column at which a block starts

DCT = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
DCT[0] /= np.sqrt(2)


class Recompressed(UserWarning):
    """The base has changed a little since the header was made."""


# Size and channels


def check_size_and_channels(base: Container, header: Header) -> None:
    channels, height, width = base.samples.shape
    image = header.image
    require(
        (width, height) == (image.width, image.height),
        f"the base is {width} by {height}, but the header is for {image.width} by {image.height}",
    )
    if isinstance(header.method, Compand | Natural):
        require(channels == image.C, f"the base has {channels} channels, but the header is for {image.C}")
        wanted = "a YCbCr" if header.method.ycbcr else "an RGB"
        require(channels == 1 or base.ycbcr == header.method.ycbcr, f"the header is for {wanted} base, and this is not")


# The fingerprint


def is_unchanged(base: Container, fingerprint: Fingerprint) -> bool:
    """Rows 1 and 2."""
    if base.coded_bytes is not None and zlib.crc32(base.coded_bytes) == fingerprint.coded_crc:
        return True
    return zlib.crc32(base.samples.transpose(1, 2, 0).tobytes()) == fingerprint.samples_crc


def is_damaged(base: Container, fingerprint: Fingerprint) -> bool:
    """Row 3."""
    return base.coded_bytes is not None and len(base.coded_bytes) == fingerprint.coded_length


def check_fingerprint(base: Container, fingerprint: Fingerprint) -> None:
    if is_unchanged(base, fingerprint):
        return
    require(not is_damaged(base, fingerprint), "the base is damaged: its coded bytes have changed")
    found = thumbnail(base.samples)
    require(
        len(found) == len(fingerprint.thumbnail) and np.abs(found - fingerprint.thumbnail).max() <= 2,
        "the base is another picture than the one that the header is for",
    )
    warnings.warn("the base has been recompressed, so the image is less accurate", Recompressed, stacklevel=1)


def bands(length: int) -> list[range]:
    """The rows, or the columns, that the thumbnail averages into each of its five cells along a side."""
    d = length // 256
    kept = range(0, length, d + 1 if d % 2 == 0 else d)
    n = len(kept)
    return [kept[k * n // 5 : max((k + 1) * n // 5, k * n // 5 + 1)] for k in range(5)]


def thumbnail(samples: Samples) -> Array:
    _, height, width = samples.shape
    means = [samples[:, rows][:, :, columns].mean(axis=(1, 2)) for rows in bands(height) for columns in bands(width)]
    return np.asarray(np.floor(np.concatenate(means) + 0.5))


# Smoothing


def block_errors(P: Array, noise: float, row: int, column: int) -> Array:
    """Estimated JPEG error (E1 or E2), on the 8 by 8 grid with a block at this row and column, both negative."""
    h, w = P.shape
    extended = np.pad(P, ((-row, (row - h) % 8), (-column, (column - w) % 8)), mode="edge")
    blocks = extended.reshape(len(extended) // 8, 8, -1, 8).swapaxes(1, 2)
    c = DCT @ blocks @ DCT.T
    c[..., 0, 0] = 0
    blocks = DCT.T @ (c * noise**2 / (c**2 + noise**2)) @ DCT
    return np.asarray(blocks.swapaxes(1, 2).reshape(extended.shape)[-row : h - row, -column : w - column])


def smooth(samples: Array | Samples, smoothing: list[Smoothing] | None) -> Array:
    """The planes S: the samples, less their estimated JPEG error if there is a SMOOTHING record."""
    S = samples.astype(np.float64)
    if smoothing and len(smoothing) == len(S):
        for P, channel in zip(S, smoothing, strict=True):
            E1, E2 = (block_errors(P, channel.noise, *grid) for grid in GRIDS)
            P -= channel.amount * (E1 + E2) / 2
    return S
