"""Wraps quantise.c, highlights.c, inverse_dct.c and smooth.c."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, FineCodes, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.library import BYTES, FLOAT, FLOATS, INDEX, INT16S, INT32S, UINT64S, bind, require

Value = TypeVar("Value", bound=np.generic)

_quantise = bind("quantise_blocks", FLOATS, *[INDEX] * 4, *[FLOATS] * 5, INT16S, UINT64S)
_find_brightest = bind("find_brightest", FLOATS, *[INDEX] * 3, INT32S, INT32S)
_refine = bind("refine_blocks", FLOATS, FLOATS, INDEX, INDEX, FLOATS, FLOATS, INT16S, UINT64S)
_reconstruct = bind("reconstruct_samples", INT16S, UINT64S, INDEX, INDEX, FLOATS, *[INDEX] * 3, BYTES)
_smooth = bind("smooth_blocks", BYTES, *[INDEX] * 6, FLOAT, FLOAT, FLOATS, FLOATS)
_smoothing_room = bind("smoothing_room", INDEX, result=INDEX)

ZIGZAG = np.array(
    sorted(range(64), key=lambda i: (i // 8 + i % 8, i // 8 if (i // 8 + i % 8) % 2 else i % 8)), np.uint8
)
_BASIS = (np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2).astype(np.float32)
_BASIS[0] = np.sqrt(1 / 8)


@frozen
class Blocks:
    """Quantised DCT blocks, indexed by component, block row and block column."""

    coefficients: NDArray[np.int16]  # 64 a block, in zigzag order
    nonzero: NDArray[np.uint64]  # a bit for each AC coefficient that is not 0

    @classmethod
    def zeros(cls, components: int, rows: int, columns: int) -> "Blocks":
        shape = (components, rows, columns)
        return cls(np.zeros((*shape, 64), np.int16), np.zeros(shape, np.uint64))

    def rows(self, start: int, stop: int) -> "Blocks":
        """A view, for the functions that take one component at a time."""
        return Blocks(self.coefficients[:, start:stop], self.nonzero[:, start:stop])

    def arguments_from(self, row: int) -> tuple[NDArray[np.int16], NDArray[np.uint64], int, int]:
        """For a kernel that takes every component: both arrays from this row, the components, and blocks in each."""
        require(self.coefficients.shape == (*self.nonzero.shape, 64) and len(self.nonzero) in (1, 3))
        return _from_row(self.coefficients, row), _from_row(self.nonzero, row), len(self.nonzero), self.nonzero[0].size

    def holds(self, top: int, components: int, rows: int, width: int) -> bool:
        """Whether a strip of this size, from pixel row `top`, lies on whole blocks."""
        count, block_rows, columns = self.nonzero.shape
        is_inside = top % 8 == 0 and 0 <= top <= 8 * block_rows - rows
        return is_inside and (count, columns) == (components, -(-width // 8))


def _from_row(by_block: NDArray[Value], row: int) -> NDArray[Value]:
    require(by_block.flags.c_contiguous and 0 <= row < by_block.shape[1])
    return by_block.reshape(-1, *by_block.shape[2:])[row:]


def quantise_blocks(
    codes: Floats, top: int, steps: Floats, rates: Floats, masking: Floats, lambdas: Floats, leaks: Floats, out: Blocks
) -> None:
    """Fills the blocks of the strip that starts at pixel row `top`. `lambdas` are in squared steps per bit.

    `rates` and `masking` have a row for each component, as in quantise.c. `leaks` has a plane for Cb and one for Cr.
    """
    components, rows, width = codes.shape
    require(out.holds(top, *codes.shape) and lambdas.shape == out.nonzero.shape == (len(leaks) + 1, *leaks.shape[1:]))
    require(steps.shape == (components, 64) and rates.shape == (components, 7) and masking.shape == (components, 3))
    coefficients, nonzero, _, plane = out.arguments_from(top // 8)
    by_block = _from_row(lambdas, top // 8), _from_row(leaks, top // 8)
    _quantise(codes, components, rows, width, plane, steps, rates, masking, *by_block, coefficients, nonzero)


def find_brightest(codes: Floats) -> tuple[NDArray[np.int32], NDArray[np.intp], NDArray[np.intp]]:
    """For each block of a strip: the code of its brightest pixel, and that pixel's row and column in the block."""
    components, rows, width = codes.shape
    require(components in (1, 3))
    keys = np.empty((-(-rows // 8), -(-width // 8)), np.int32)
    _find_brightest(codes, components, rows, width, np.empty(8 * keys.shape[1], np.int32), keys)
    down, across = np.divmod(keys.astype(np.intp) & 63, 8)
    return keys >> 10, down, across


def refine_blocks(codes: Floats, weights: Floats, steps: Floats, coefficients: NDArray[np.int16]) -> Blocks:
    """One row of blocks with less weighted error than these `coefficients`. Both are components x blocks x 64.

    `weights` is each pixel's cost in bits for the product of two components' errors. Its diagonal must be positive.
    """
    components, count, size = codes.shape
    require(components in (1, 3) and size == 64 and coefficients.shape == codes.shape)
    require(weights.shape == (components, *codes.shape) and steps.shape == (components, 64))
    out = Blocks(coefficients[:, None].copy(), np.empty((components, 1, count), np.uint64))
    _refine(codes, weights, components, count, _BASIS, steps, out.coefficients, out.nonzero)
    return out


def reconstruct(blocks: Blocks, steps: Floats, top: int, out: Bytes | FineCodes) -> None:
    """Fills `out`, the rows of samples from `top`, as libjpeg would: in 8 bits, or in 12."""
    rows, width, components = out.shape
    require(blocks.holds(top, components, rows, width) and steps.shape == (components, 64))
    require(out.dtype in (np.uint8, np.uint16) and out.flags.aligned)
    _reconstruct(*blocks.arguments_from(top // 8), steps, rows, width, out.itemsize, out.view(np.uint8))


def smooth(
    codes: Bytes | FineCodes,
    channel: int,
    top: int,
    bottom: int,
    threshold: float,
    amount: float,
    out: Floats | None = None,
) -> Floats:
    """Rows of one channel of a decoded JPEG, with less of its quantisation noise."""
    height, width, channels = codes.shape
    out = np.empty((bottom - top, width), np.float32) if out is None else out
    require(channels in (1, 3) and 0 <= channel < channels and 0 <= top < bottom <= height and threshold > 0)
    require(out.shape == (bottom - top, width) and codes.dtype in (np.uint8, np.uint16))
    first, scratch = np.ascontiguousarray(codes).reshape(-1)[channel:], np.empty(_smoothing_room(len(out)), np.float32)
    _smooth(first.view(np.uint8), codes.itemsize, height, width, channels, top, bottom, threshold, amount, scratch, out)
    return out
