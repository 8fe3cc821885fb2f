"""Part 11: compand with the natural look."""

import numpy as np
from conventions import Array
from expansion import expand
from header import LogSpace, Natural
from operations import REC_709, Primaries, codes, convert, per_channel, table, transform, working


def log_planes(S: Array, ycbcr: bool, natural: Natural, space: LogSpace) -> Array:
    return to_log(linear_planes(S, ycbcr, natural, space.primaries), space)


def linear_planes(S: Array, ycbcr: bool, natural: Natural, primaries: Primaries) -> Array:
    """As far as step 2 of the log planes."""
    U = table(codes(S, ycbcr), natural.code_to_linear, -32, 288)
    V = resaturate_highlights(U, natural) if len(S) == 3 else U
    norm = np.sqrt(np.mean(V**2, axis=0))
    g = table(np.sqrt(norm), natural.log_gains, 0, natural.root_top)
    X = W = V * np.exp(g)
    if natural.subbands:
        log_norms = np.maximum(np.log(np.maximum(norm, 1e-15)) + g, 0)
        X = W * np.exp(expand(log_norms, natural.subbands) - log_norms)
    Y = decompress_gamut(X, natural) if len(S) == 3 and natural.edge != 0 else X
    Z = natural.unit * Y
    return transform(convert(REC_709, primaries), Z) if len(Z) == 3 else Z


def resaturate_highlights(U: Array, natural: Natural) -> Array:
    V, F = U.copy(), 1 / 64
    desaturated = (U.mean(axis=0) > natural.start) & (natural.desaturation > 0)
    U = U[:, desaturated]
    grey = U.mean(axis=0)
    p = 1 - natural.desaturation * np.minimum((grey - natural.start) / (natural.stop - natural.start), 1)
    empty = (F / (1 + F)) ** p
    r = (U / U.max(axis=0) + p * F) / (1 + p * F)
    s = np.maximum(r, empty) ** (1 / p) * (1 + F) - F + np.minimum(r - empty, 0) * F / (p * empty)
    V[:, desaturated] = s * grey / np.maximum(s.mean(axis=0), 0.05)
    return V


def decompress_gamut(X: Array, natural: Natural) -> Array:
    knee = natural.edge * np.maximum(X.max(axis=0), 0)
    return np.asarray(np.minimum(X, knee + (X - knee) / natural.slope))


def to_log(Z: Array, space: LogSpace) -> Array:
    """To the log planes, clamped to the image's range: steps 3 to 5."""
    Z = np.clip(Z, per_channel(space.low), per_channel(space.high))
    if len(Z) == 3:
        Z = transform(working(space.primaries, space.grey_share), Z)
    return np.asarray(np.sign(Z) * np.log1p(np.abs(Z) / space.toe))
