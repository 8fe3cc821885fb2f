"""Writes an environment map with a sun beyond the range of half floats: `python examples/sky.py sky.jpg`."""

import sys

import numpy as np
from numpy.typing import NDArray

import hdrcodec

SUN = np.array([-0.6, 0.55, 0.58]) / np.linalg.norm([-0.6, 0.55, 0.58])
SUN_RADIUS = np.radians(0.27)
SUNLIGHT = np.array([5.6, 5.0, 4.2])  # on a surface that faces it


def directions(width: int) -> NDArray[np.float64]:
    """Of each pixel, as three.js maps them: y is up."""
    longitude = (np.arange(width) + 0.5) / width * 2 * np.pi - np.pi
    latitude = np.pi / 2 - (np.arange(width // 2)[:, None] + 0.5) / width * 2 * np.pi
    across = np.cos(latitude)
    return np.dstack(np.broadcast_arrays(across * np.cos(longitude), np.sin(latitude), across * np.sin(longitude)))


def render(width: int = 2048) -> NDArray[np.float32]:
    towards = directions(width)
    up, angle = towards[..., 1:2], np.arccos(np.clip(towards @ SUN, -1, 1))[..., None]
    sky = np.array([0.1, 0.22, 0.55]) + np.exp(-5 * np.abs(up)) * [0.5, 0.48, 0.3] + np.exp(-9 * angle) * [3, 2.6, 2]
    floor = towards[..., ::2] / np.maximum(-up, 0.001)
    tiles = np.clip(8 * np.sin(4 * floor).prod(axis=2, keepdims=True), -1, 1) * np.exp(-0.02 / np.maximum(up**2, 1e-4))
    ground = (1 + 0.3 * tiles) * [0.2, 0.16, 0.11]
    disc = angle <= max(SUN_RADIUS, angle.min())
    solid_angle = (disc * np.sqrt(1 - up**2)).sum() * (2 * np.pi / width) ** 2
    return np.asarray(np.where(up > 0, sky, ground) + disc * SUNLIGHT / solid_angle, np.float32)


if __name__ == "__main__":
    hdrcodec.write(sys.argv[1], render(), screen=False)
