"""Part 3: operations. Those on a plane also take a stack of planes, and treat each alike."""

import numpy as np
from conventions import Array

Size = tuple[int, ...]  # a shape that ends with rows and columns
Primaries = tuple[float, ...]  # x and y of red, green, blue and white

REC_709: Primaries = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
CIE_XYZ: Primaries = (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def per_channel(values: Array) -> Array:
    """Shapes one value for each channel so that it combines with planes."""
    return values[:, None, None]


def transform(matrix: Array, P: Array) -> Array:
    return np.tensordot(matrix, P, 1)


# Tables


def table(v: Array, T: Array, a: float, b: float) -> Array:
    return np.asarray(np.interp((v - a) / (b - a) * (len(T) - 1), np.arange(len(T)), T))


# Reducing a plane


def box(P: Array, f: int) -> Array:
    h, w = P.shape[-2:]
    rows, columns = np.arange(0, h, f), np.arange(0, w, f)
    sums = np.add.reduceat(np.add.reduceat(P, rows, axis=-2), columns, axis=-1)
    return np.asarray(sums / np.outer(np.minimum(f, h - rows), np.minimum(f, w - columns)))


def window(P: Array, f: int) -> list[tuple[float, Array]]:
    """Each tap of the triangular filter: its weight k(s) * k(t), and its samples Q(s, t)."""
    h, w = P.shape[-2:]
    k = [(2 * min(t, 2 * f - 1 - t) + 1) / (2 * f * f) for t in range(2 * f)]
    rows = [np.clip(np.arange(0, h, f) - f // 2 + s, 0, h - 1) for s in range(2 * f)]
    columns = [np.clip(np.arange(0, w, f) - f // 2 + t, 0, w - 1) for t in range(2 * f)]
    return [(k[s] * k[t], P[..., rows[s][:, None], columns[t]]) for s, t in np.ndindex(2 * f, 2 * f)]


def tent(P: Array, f: int) -> Array:
    return np.asarray(sum(k * Q for k, Q in window(P, f)))


def deviation(P: Array, f: int) -> Array:
    mean = tent(P, f)
    return np.asarray(np.sqrt(sum(k * (Q - mean) ** 2 for k, Q in window(P, f))))


# Enlarging a plane


def repeat(P: Array, f: int, size: Size) -> Array:
    return P[..., np.arange(size[-2])[:, None] // f, np.arange(size[-1]) // f]


def stretch_rows(P: Array, f: float, count: int) -> Array:
    m = P.shape[-2]
    row = np.clip((np.arange(count) + 0.5) / f - 0.5, 0, m - 1)
    i = row.astype(int)
    upper, lower = P[..., i, :], P[..., np.minimum(i + 1, m - 1), :]
    return np.asarray(upper + (row - i)[:, None] * (lower - upper))


def stretch(P: Array, f: float, size: Size) -> Array:
    return stretch_rows(stretch_rows(P, f, size[-2]).mT, f, size[-1]).mT


# Luma and YCbCr


def luma(P: Array) -> Array:
    return np.asarray(P[0] if len(P) == 1 else 0.299 * P[0] + 0.587 * P[1] + 0.114 * P[2])


def rgb(Y: Array, Cb: Array, Cr: Array) -> Array:
    R = Y + 1.402 * Cr
    B = Y + 1.772 * Cb
    G = (Y - 0.299 * R - 0.114 * B) / 0.587
    return np.stack([R, G, B])


def codes(P: Array, ycbcr: bool) -> Array:
    return rgb(P[0], P[1] - 128, P[2] - 128) if ycbcr else P


# The sRGB curve. Each maximum avoids a power of a negative number in the unused branch.


def decode(s: Array) -> Array:
    return np.where(s <= 0.04045, s / 12.92, ((np.maximum(s, 0) + 0.055) / 1.055) ** 2.4)


def encode(v: Array) -> Array:
    return np.where(v <= 0.0031308, 12.92 * v, 1.055 * np.maximum(v, 0) ** (1 / 2.4) - 0.055)


# Primaries


def chromaticity_matrix(primaries: Primaries) -> Array:
    """The matrix K, whose columns are x, y and z of red, green and blue."""
    x, y = np.array(primaries[0:6:2]), np.array(primaries[1:6:2])
    return np.array([x, y, 1 - x - y], np.float64)


def white(primaries: Primaries) -> Array:
    """The column W: the white point's XYZ, with Y = 1."""
    x, y = primaries[6:]
    return np.array([x / y, 1, (1 - x - y) / y])


def to_xyz(primaries: Primaries) -> Array:
    """The matrix M, from RGB to XYZ."""
    K = chromaticity_matrix(primaries)
    return np.asarray(K @ np.diag(np.linalg.inv(K) @ white(primaries)))


def adaptation(W_a: Array, W_b: Array) -> Array:
    """The matrix A: Bradford adaptation from one white to another."""
    return np.asarray(np.linalg.inv(BRADFORD) @ np.diag((BRADFORD @ W_b) / (BRADFORD @ W_a)) @ BRADFORD)


def convert(a: Primaries, b: Primaries) -> Array:
    if a == b:  # Exactly the identity, so that a huge channel cannot leak into a small one.
        return np.eye(3)
    A = np.eye(3) if CIE_XYZ in (a, b) else adaptation(white(a), white(b))
    return np.asarray(np.linalg.inv(to_xyz(b)) @ A @ to_xyz(a))


def spans_colour_space(primaries: Primaries) -> bool:
    # In this order, each test makes the next one safe to compute.
    return not (
        max(map(abs, primaries)) >= 100
        or primaries[7] < 0.01
        or abs(np.linalg.det(chromaticity_matrix(primaries))) < 0.0001
        or np.linalg.cond(to_xyz(primaries)) > 10_000
        or (BRADFORD @ white(primaries)).min() < 0.01
    )


# The working space


def working(a: Primaries, grey_share: float) -> Array:
    Y = np.tile(to_xyz(REC_709)[1], (3, 1))
    return np.asarray(((1 - grey_share) * np.eye(3) + grey_share * Y) @ convert(a, REC_709))
