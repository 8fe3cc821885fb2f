"""Ray-traces the project's sample scene: a room with a sunlit window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

ROOM_LOW, ROOM_HIGH = np.float32([-3, 0, -2]), np.float32([3, 3, 6])
WINDOW = (-0.3, 2.4, 0.75, 2.65)  # left, right, bottom and top, in the far wall
SUN = np.float32([0.5, 0.62, 1.0]) / np.float32(np.linalg.norm([0.5, 0.62, 1.0]))
SUNLIGHT = np.float32([17, 14, 9.5])
LAMP, LAMPLIGHT = np.float32([-1.8, 1.9, 5.72]), np.float32([0.34, 0.2, 0.07])
BALLS = (  # centre, radius, colour, share of mirror reflection
    (np.float32([0.75, 0.5, 4.1]), 0.5, (0.02, 0.02, 0.02), 0.8),
    (np.float32([-0.55, 0.3, 3.6]), 0.3, (0.62, 0.06, 0.04), 0.04),
    (np.float32([1.6, 0.22, 3.7]), 0.22, (0.05, 0.2, 0.55), 0.05),
    (LAMP, 0.16, (0, 0, 0), 0.0),
)
_LATTICE = np.random.default_rng(1).random((256, 256), np.float32)


def render(width: int = 1200, height: int = 800, samples: int = 4) -> Floats:
    """Linear Rec.709, height x width x 3."""
    rows, columns = np.mgrid[:height, :width].reshape(2, -1).astype(np.float32)
    total = np.zeros((rows.size, 3), np.float32)
    for sample in range(samples):
        across, down = (sample + 0.5) / samples, (sample * 0.618 + 0.3) % 1
        x, y = (columns + across - width / 2) / width, (height / 2 - rows - down) / width
        rays = unit(np.column_stack([1.12 * x + 0.05, 1.12 * y - 0.1, np.ones_like(x)]))
        for start in range(0, len(rays), 1 << 15):
            batch = rays[start : start + (1 << 15)]
            total[start : start + len(batch)] += trace(np.zeros_like(batch) + np.float32([-0.3, 1.35, -0.3]), batch, 2)
    return (total / samples).reshape(height, width, 3)


def dot(a: Any, b: Any) -> Floats:
    return np.einsum("...i,...i", a, b)


def unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(dot(vectors, vectors))[:, None]


def blend(a: Any, b: Any, share: Floats) -> Floats:
    a = np.float32(a)
    return a + (np.float32(b) - a) * np.clip(share, 0, 1)[:, None]


def noise(u: Floats, v: Floats, octaves: int = 4) -> Floats:
    total = 0
    for octave in range(octaves):
        (i, s), (j, t) = (np.divmod(axis * 2**octave + 17 * octave, 1) for axis in (u, v))
        i, j, s, t = i.astype(int), j.astype(int), s * s * (3 - 2 * s), t * t * (3 - 2 * t)
        near, far = (_LATTICE[i & 255, k & 255] * (1 - s) + _LATTICE[i + 1 & 255, k & 255] * s for k in (j, j + 1))
        total = total + (near * (1 - t) + far * t - 0.5) / 2**octave
    return total


def into_glass(x: Floats, y: Floats) -> Floats:
    """The distance inside the nearest pane's edge; negative outside."""
    margins = []
    for position, start, stop, panes in ((x, *WINDOW[:2], 3), (y, *WINDOW[2:], 2)):
        pane = (stop - start) / panes
        margins += [position - start, stop - position, pane / 2 - abs((position - start) % pane - pane / 2) - 0.035]
    return np.min(margins, axis=0)


def outdoors(rays: Floats) -> Floats:
    bearing, rise = rays[:, 0] / rays[:, 2], rays[:, 1] / rays[:, 2]
    colour = blend((7.5, 8, 8.5), (1.6, 3.4, 8), np.sqrt(np.maximum(rise, 0) * 4))
    height = np.maximum(rise, 0) + 0.12
    colour = blend(colour, (13, 12.5, 11.5), noise(bearing * 2.2 / height, 1.6 / height, 5) * 2.2 - 0.45)
    colour += SUNLIGHT * (0.004 / (1.003 - dot(rays, SUN)) + 900 * (dot(rays, SUN) > 0.9996))[:, None]
    hills = ((0.045, (2.6, 3.6, 4.8)), (0.012, (1.3, 2.3, 2.1)), (-0.03, (1.5, 2.2, 0.5)))
    for index, (level, tint) in enumerate(hills):
        hidden = rise < level + 0.045 * noise(bearing * (9 - 2 * index), bearing * 0 + 5 * index, 6 - index)
        colour[hidden] = np.outer(1 + 0.3 * index * noise(bearing[hidden] * 70, rise[hidden] * 190), tint)
    return colour


def paint(points: Floats, axis: NDArray[np.intp]) -> Floats:
    """The room's colours, where `axis` is that of the surface's normal."""
    x, y, z = points.T
    colour = np.outer(1 + 0.05 * noise((x + z) * 14, (y + z) * 14), np.float32([0.74, 0.7, 0.62]))
    course = np.floor(y / 0.11)
    along = (x + z) / 0.3 + course / 2
    bricks = blend(
        (0.3, 0.1, 0.06), (0.55, 0.27, 0.15), 0.5 + noise(np.floor(along), course, 1) + noise(x * 25, y * 25) / 2
    )
    is_brick = (axis == 2) & (along % 1 > 0.05) & (y / 0.11 % 1 > 0.13)
    colour[axis == 2] *= 0.6
    colour[is_brick] = bricks[is_brick]
    left, right, bottom, top = WINDOW
    frame = (axis == 2) & (x > left - 0.09) & (x < right + 0.09) & (y > bottom - 0.12) & (y < top + 0.09)
    colour[frame | (y < 0.13)] = 0.8
    plank = np.floor(x / 0.22)
    wood = blend(
        (0.2, 0.09, 0.03),
        (0.5, 0.29, 0.12),
        0.5 + 0.6 * noise(x * 45, z * 1.6 + plank * 9) + noise(plank, plank, 1) / 2,
    )
    wood[(x / 0.22 % 1 < 0.035) | ((z + plank * 0.73) % 1.9 < 0.012)] *= 0.3
    return np.where((y < 1e-3)[:, None], wood, colour)


def light(points: Floats, normals: Floats) -> Floats:
    def arriving(towards: Floats, softness: float, reach: float = np.inf) -> Floats:
        share = np.maximum(dot(normals, towards), 0)
        for centre, radius, *_ in BALLS[:-1]:
            offset = centre - points
            ahead = dot(offset, towards)
            miss = np.sqrt(np.maximum(dot(offset, offset) - ahead**2, 0)) - radius
            share *= np.where(
                (ahead > 0) & (ahead < reach), np.clip(0.5 + miss / (softness * np.maximum(ahead, 1e-3)), 0, 1), 1
            )
        return share

    def glow(source: Floats, colour: Floats, softness: float) -> Floats:
        offset = source - points
        return np.outer(
            arriving(unit(offset), softness, np.sqrt(dot(offset, offset))) / (dot(offset, offset) + softness), colour
        )

    at_wall = points + SUN * ((ROOM_HIGH[2] - points[:, 2]) / SUN[2])[:, None]
    blur = 0.012 * (ROOM_HIGH[2] - points[:, 2]) + 1e-4
    total = np.outer(arriving(SUN, 0.02) * np.clip(0.5 + into_glass(*at_wall.T[:2]) / blur, 0, 1), SUNLIGHT)
    for x in (0.3, 1.8):
        facing = np.clip((ROOM_HIGH[2] - points[:, 2]) / 1.5, 0, 1)[:, None]
        total += facing * glow(np.float32([x, 1.7, 6]), np.float32([1.0, 1.25, 1.7]), 0.7)
    total += glow(np.float32([-0.2, 0.05, 3.4]), np.float32([0.9, 0.55, 0.25]), 1.5) + glow(LAMP, LAMPLIGHT, 0.1)
    to_walls = np.sort(np.minimum(points - ROOM_LOW, ROOM_HIGH - points), axis=1)[:, 1]
    return total + np.outer(1 - 0.6 * np.exp(-to_walls * 2), np.float32([0.07, 0.065, 0.06]))


def trace(origins: Floats, rays: Floats, bounces: int) -> Floats:
    safe = np.where(abs(rays) < 1e-9, 1e-9, rays)
    to_walls = (np.where(safe > 0, ROOM_HIGH, ROOM_LOW) - origins) / safe
    axis, distance = to_walls.argmin(axis=1), to_walls.min(axis=1)
    points = origins + rays * distance[:, None]
    normals = -np.sign(safe) * (axis[:, None] == np.arange(3))
    colour, mirror = paint(points, axis), np.zeros(len(points), np.float32)
    for centre, radius, tint, shine in BALLS:
        ahead = dot(centre - origins, rays)
        inside = radius**2 - dot(centre - origins, centre - origins) + ahead**2
        entry = ahead - np.sqrt(np.maximum(inside, 0))
        hit = (inside > 0) & (entry > 1e-3) & (entry < distance)
        distance[hit], colour[hit], mirror[hit] = entry[hit], tint, shine
        points[hit] = origins[hit] + rays[hit] * entry[hit, None]
        normals[hit] = (points[hit] - centre) / radius
    result = (colour * light(points, normals)).astype(np.float32)
    on_lamp = dot(points - LAMP, points - LAMP) < 0.17**2
    result[on_lamp] = np.outer(30 - 130 * dot(normals[on_lamp], rays[on_lamp]), LAMPLIGHT)
    through = (points[:, 2] > ROOM_HIGH[2] - 1e-3) & (into_glass(points[:, 0], points[:, 1]) > 0)
    result[through] = outdoors(rays[through])
    if bounces and (shiny := mirror > 0).any():
        reflected = rays[shiny] - 2 * dot(rays[shiny], normals[shiny])[:, None] * normals[shiny]
        result[shiny] += mirror[shiny, None] * trace(points[shiny], unit(reflected), bounces - 1)
    return result
