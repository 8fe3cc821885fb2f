"""Part 5: the compand method."""

import numpy as np
from conventions import Array
from header import TENT, Compand
from operations import box, codes, deviation, luma, per_channel, repeat, stretch, table, tent

Levels = dict[int, Array]


def log_planes(S: Array, compand: Compand) -> Array:
    T = untuck(S, compand) if len(S) == 3 else S
    M, D = analyse(compressed_plane(S, T, compand), compand)
    R = synthesise(M, gains(D, compand), compand)
    return R + colour_differences(T, compand) if len(S) == 3 else R[None]


def untuck(S: Array, compand: Compand) -> Array:
    below, above = per_channel(compand.below), per_channel(compand.above)
    return S - below * np.clip(32 - S, 0, 32) ** 2 + above * np.clip(S - 223, 0, 32) ** 2


def compressed_plane(S: Array, T: Array, compand: Compand) -> Array:
    E = np.append(0, np.cumsum(2 ** (compand.widths / 16)))
    knots = compand.start + (compand.stop - compand.start) * E / E[64]
    V = luma(T) if len(S) == 3 and not compand.ycbcr else S[0]
    return table(V, knots, 0, 255)


def factor(i: int, compand: Compand) -> int:
    return 4 if compand.bank == TENT and i == 1 else 2


def haar_spread(P: Array, f: int) -> Array:
    return np.sqrt(box((P - repeat(box(P, f), f, P.shape)) ** 2, f))


def analyse(compressed: Array, compand: Compand) -> tuple[Levels, Levels]:
    mean, spread = (tent, deviation) if compand.bank == TENT else (box, haar_spread)
    M, D = {0: compressed}, {}
    for i in range(1, compand.L + 1):
        M[i] = mean(M[i - 1], factor(i, compand))
        D[i] = spread(M[i - 1], factor(i, compand))
    return M, D


def gains(D: Levels, compand: Compand) -> Levels:
    A: Levels = {}
    G: Levels = {}
    for i in range(compand.L, 0, -1):
        pooled = tent(D[i], 2) if i == compand.L else 0.75 * tent(D[i], 2) + 0.25 * A[i + 1]
        A[i] = stretch(pooled, 2, D[i].shape)
        G[i] = compand.weight[i] * (1 + A[i] / compand.epsilon) ** (1 - compand.gamma)
    return G


def synthesise(M: Levels, G: Levels, compand: Compand) -> Array:
    """R[0]."""
    enlarge = stretch if compand.bank == TENT else repeat
    R = compand.weight[compand.L + 1] * M[compand.L]
    for i in range(compand.L, 0, -1):
        f, size = factor(i, compand), M[i - 1].shape
        R = enlarge(G[i], f, size) * M[i - 1] + enlarge(R - G[i] * M[i], f, size)
    return R


def colour_differences(T: Array, compand: Compand) -> Array:
    U = codes(T, compand.ycbcr)
    red, blue = compand.red_share, compand.blue_share
    level: Array = red * U[0] + (1 - red - blue) * U[1] + blue * U[2]
    difference = (U - level) / compand.saturation
    return stretch(tent(difference, 2), 2, U.shape) if compand.bits <= 5 else difference
