"""Part 5: the compand method."""

import numpy as np
from conventions import Array
from header import TENT, Compand, Subbands
from operations import box, codes, deviation, luma, per_channel, repeat, stretch, table, tent

Pyramid = dict[int, Array]


def log_planes(S: Array, compand: Compand) -> Array:
    T = inverse_soft_clip(S, compand) if len(S) == 3 else S
    R = expand(compressed_plane(S, T, compand), compand.subbands)
    return R + colour_differences(T, compand) if len(S) == 3 else R[None]


def inverse_soft_clip(S: Array, compand: Compand) -> Array:
    below, above = per_channel(compand.below), per_channel(compand.above)
    return S - below * np.clip(32 - S, 0, 32) ** 2 + above * np.clip(S - 223, 0, 32) ** 2


def compressed_plane(S: Array, T: Array, compand: Compand) -> Array:
    E = np.append(0, np.cumsum(2 ** (compand.widths / 16)))
    knots = compand.start + (compand.stop - compand.start) * E / E[64]
    V = luma(T) if len(S) == 3 and not compand.ycbcr else S[0]
    return table(V, knots, 0, 255)


def expand(compressed: Array, subbands: Subbands) -> Array:
    """Expands the range by subband gain control, from M[0] to R[0]."""
    M, D = analyse(compressed, subbands)
    return synthesise(M, gains(D, subbands), subbands)


def factor(i: int, subbands: Subbands) -> int:
    return 4 if subbands.bank == TENT and i == 1 else 2


def haar_spread(P: Array, f: int) -> Array:
    return np.sqrt(box((P - repeat(box(P, f), f, P.shape)) ** 2, f))


def analyse(compressed: Array, subbands: Subbands) -> tuple[Pyramid, Pyramid]:
    mean, spread = (tent, deviation) if subbands.bank == TENT else (box, haar_spread)
    M, D = {0: compressed}, {}
    for i in range(1, subbands.L + 1):
        M[i] = mean(M[i - 1], factor(i, subbands))
        D[i] = spread(M[i - 1], factor(i, subbands))
    return M, D


def gains(D: Pyramid, subbands: Subbands) -> Pyramid:
    A: Pyramid = {}
    G: Pyramid = {}
    for i in range(subbands.L, 0, -1):
        pooled = tent(D[i], 2) if i == subbands.L else 0.75 * tent(D[i], 2) + 0.25 * A[i + 1]
        A[i] = stretch(pooled, 2, D[i].shape)
        G[i] = subbands.weight[i] * (1 + A[i] / subbands.epsilon) ** (1 - subbands.gamma)
    return G


def synthesise(M: Pyramid, G: Pyramid, subbands: Subbands) -> Array:
    """Collapses the pyramid M with the gains G, to the expanded plane R[0]."""
    enlarge = stretch if subbands.bank == TENT else repeat
    R = subbands.weight[subbands.L + 1] * M[subbands.L]
    for i in range(subbands.L, 0, -1):
        f, size = factor(i, subbands), M[i - 1].shape
        R = enlarge(G[i], f, size) * M[i - 1] + enlarge(R - G[i] * M[i], f, size)
    return R


def colour_differences(T: Array, compand: Compand) -> Array:
    U = codes(T, compand.ycbcr)
    red, blue = compand.red_share, compand.blue_share
    grey: Array = red * U[0] + (1 - red - blue) * U[1] + blue * U[2]
    difference = (U - grey) / compand.saturation
    return stretch(tent(difference, 2), 2, U.shape) if compand.bits <= 5 else difference
