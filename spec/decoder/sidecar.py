"""Part 6: the sidecar method, without regrading or the preview."""

import struct

import numpy as np
from containers import boxes
from conventions import Array, Refusal, require
from header import ADVANCED, CURVE, Sidecar
from operations import (
    REC_709,
    box,
    codes,
    decode,
    encode,
    luma,
    per_channel,
    rgb,
    stretch,
    table,
    transform,
    working,
)

Curve = tuple[Array, Array]  # a[-1] to a[25], and slope[-1] to slope[24]


def log_planes(S: Array, ycbcr: bool, sidecar: Sidecar, C: int, grey_share: float) -> Array:
    s = sidecar.scale
    O = codes(S, ycbcr)  # noqa: E741
    G = predictor(O, sidecar, C, grey_share)
    linear, curved = linear_mapping(G), curved_mapping(G, sidecar)
    small = small_image(sidecar, C)
    if not sidecar.standalone:
        small = small + box(curved, s)

    detail = high_pass(curved if sidecar.recovery == CURVE else linear, s)
    if sidecar.threshold:
        detail[np.abs(high_pass(G, s)) < 1.5] = 0
    if sidecar.recovery == ADVANCED:
        d = luma(detail)
        detail = detail + (response(d, linear, small, s) - d)
    if sidecar.guard and C == 3:
        detail = desaturate_clipped(detail, O.max(axis=0), s)
    return stretch(small, s, detail.shape) + detail


# The predictor


def predictor(G: Array, sidecar: Sidecar, C: int, grey_share: float) -> Array:
    """Converts the base's RGB or grey codes, O, to the working space."""
    if not (sidecar.base_primaries == REC_709 and sidecar.N == 0 and grey_share == 0):
        k = np.arange(256.0)
        F = decode(table(k / 255, encode(sidecar.base_curve), 0, 1) if sidecar.N else k / 255)
        light = table(G, F, 0, 255)
        if len(light) == 3:
            light = transform(working(sidecar.base_primaries, grey_share), light)
        G = 255 * encode(np.clip(light, -0.25, 2))
    return luma(G)[None] if C == 1 else np.broadcast_to(G, (3, *G.shape[1:]))


def linear_mapping(G: Array) -> Array:
    H = np.log(1 + 200 * decode(np.arange(385.0) / 255))
    return table(G, H, 0, 384)


def curved_mapping(G: Array, sidecar: Sidecar) -> Array:
    channel_curve = np.append(0, np.cumsum(sidecar.channel_unit * sidecar.channel_rises))
    luma_curve = np.append(0, np.cumsum(sidecar.luma_unit * sidecar.luma_rises))
    return table(G, channel_curve, -128, 384) + table(luma(G), luma_curve, 0, 256)


# The small image


def avif_box(data: bytes, name: bytes) -> bytes:
    """The body of the first box of this name, or nothing."""
    return next((body for found, body in boxes(data) if found == name), b"")


def check_avif(avif: bytes, size: tuple[int, int], C: int) -> None:
    """The library converts any AVIF to RGB without saying what it was, so look before decoding."""
    require(max(size) <= 16384, "the small image has more than 16,384 pixels a side")
    properties = avif_box(avif_box(avif_box(avif, b"meta")[4:], b"iprp"), b"ipco")
    extent, config, colour = (avif_box(properties, name) for name in (b"ispe", b"av1C", b"colr"))
    require(len(extent) >= 12 and len(config) >= 3, "the AVIF holds no AV1 picture")
    require(extent[4:12] == struct.pack(">II", size[1], size[0]), "the AVIF is not of the small size")
    require(config[2] & 0x7C == (0x7C if C == 1 else 0x60), "the AVIF has the wrong depth, channels or subsampling")
    if colour.startswith(b"nclx") and len(colour) >= 11:
        require(colour[10] & 0x80, "the AVIF is not full-range")
        require(C == 1 or colour[8:10] == b"\0\0", "the AVIF's matrix is not the identity")


def small_image(sidecar: Sidecar, C: int) -> Array:
    import imagecodecs

    check_avif(sidecar.avif, sidecar.small_size, C)
    try:
        pixels = np.atleast_3d(imagecodecs.avif_decode(sidecar.avif))
    except (imagecodecs.AvifError, ValueError) as error:
        raise Refusal(f"the AVIF cannot be decoded: {error}") from error
    require(pixels.shape == (*sidecar.small_size, C), f"the AVIF is not one picture of the small size and {C} channels")
    Q = pixels.transpose(2, 0, 1).astype(np.float64)
    if C == 3:
        Q = Q[[1, 2, 0]]  # green, blue and red
    Z = per_channel(sidecar.offsets) + sidecar.unit * Q
    return Z if C == 1 else rgb(Z[0], Z[1], Z[2])


# Recovery


def high_pass(P: Array, f: int) -> Array:
    return P - stretch(box(P, f), f, P.shape)


def desaturate_clipped(detail: Array, brightest: Array, s: int) -> Array:
    clipped = np.minimum(s * box(np.clip((brightest - 248) / 4, 0, 1), s), 1)
    blend = np.minimum(2 * stretch(clipped, s, detail.shape), 1)
    return detail + blend * (luma(detail) - detail)


# The advanced recovery's response


def quantiles(block: Array) -> Array:
    return np.sort(block, axis=None)[np.arange(25) * (block.size - 1) // 24]


def extrapolate(a: Array) -> Array:
    return np.concatenate([[a[0] - (a[1] - a[0]) / 2], a, [a[24] + (a[24] - a[23]) / 2]])


def node(X: Array, Y: Array, i: int, j: int) -> Curve:
    m, n = X.shape
    p, q = min(64, m), min(64, n)
    row, column = np.clip(32 * (i - 1), 0, m - p), np.clip(32 * (j - 1), 0, n - q)
    block = np.s_[row : row + p, column : column + q]
    a, b = quantiles(X[block]), quantiles(Y[block])
    a = a + (np.arange(25) - 12) * 0.0001
    b = b / max((b[24] - b[0]) / (5 * (a[24] - a[0])), 1)
    a, b = extrapolate(a), extrapolate(b)
    return a, np.minimum(np.diff(b) / np.diff(a), 5)


def curve(d: Array, a: Array, slope: Array) -> Array:
    return np.asarray(sum(slope[k] * (np.clip(d, a[k], a[k + 1]) - np.clip(0, a[k], a[k + 1])) for k in range(26)))


def response(d: Array, linear: Array, small: Array, s: int) -> Array:
    X = high_pass(box(luma(linear), s), s)
    Y = high_pass(luma(small), s)
    rows, columns = (-(-length // 32) for length in X.shape)
    nodes = {(i, j): node(X, Y, i, j) for i, j in np.ndindex(rows + 1, columns + 1)}
    result = np.empty_like(d)
    step = 32 * s
    for i, j in np.ndindex(rows, columns):
        between = np.s_[i * step : (i + 1) * step, j * step : (j + 1) * step]
        part = d[between]
        u, v = (np.indices(part.shape) + 0.5) / step
        upper = (1 - v) * curve(part, *nodes[i, j]) + v * curve(part, *nodes[i, j + 1])
        lower = (1 - v) * curve(part, *nodes[i + 1, j]) + v * curve(part, *nodes[i + 1, j + 1])
        result[between] = (1 - u) * upper + u * lower
    return result
