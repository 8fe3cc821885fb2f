"""A DNG's opcodes: the corrections that its samples still need (DNG 1.7, chapter 7)."""

from collections.abc import Iterator

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen

VIGNETTE, POLYNOMIAL, GAIN_MAP = 3, 8, 9
_NAMES = dict.fromkeys((1, 2, 14), "lens distortion") | dict.fromkeys((4, 5), "bad pixels") | {6: "its edges"}
_NAMES |= dict.fromkeys((VIGNETTE, GAIN_MAP), "lens shading") | dict.fromkeys(range(10, 14), "stripes")
_NAMES |= dict.fromkeys((7, POLYNOMIAL), "linearity")
_UNREADABLE = -1
_NAMES |= {_UNREADABLE: "something that cannot be read"}
_WHAT = "the raw file's list of corrections"
_MOST_OPCODES, _MOST_DEGREE, _MOST_STOPS = 64, 8, 8
_GRID = 129  # points a side; shading is smooth


@frozen
class Opcode:
    stage: int  # 1 for the stored samples, 2 for linear ones, and 3 for demosaiced ones
    kind: int
    body: bytes

    @property
    def name(self) -> str:
        """What it corrects."""
        return _NAMES.get(self.kind, f"opcode {self.kind}")

    @property
    def is_shading(self) -> bool:
        return self.kind in (VIGNETTE, GAIN_MAP) and self.stage > 1


def parse_opcodes(data: bytes, stage: int) -> Iterator[Opcode]:
    """From where the list is damaged, the rest stands as one opcode that cannot be applied."""
    cursor = Cursor(data, _WHAT)
    try:
        count = cursor.integer("I")
        cursor.check(count <= _MOST_OPCODES, "length")
        for _ in range(count):
            kind, length = cursor.fields("I8xI")
            yield Opcode(stage, kind, cursor.take(length))
    except HdrCodecError:
        yield Opcode(stage, _UNREADABLE, b"")


def apply_polynomial(opcode: Opcode, samples: Floats) -> None:
    """In place, on height x width x planes."""
    cursor = Cursor(opcode.body, _WHAT)
    area, degree = _area(cursor), cursor.integer("I")
    cursor.check(degree <= _MOST_DEGREE, "polynomial")
    samples[area] = np.polyval(np.array(cursor.fields(f"{degree + 1}d"), np.float32)[::-1], samples[area])


@np.errstate(all="ignore")  # a damaged gain is refused at the end
def shading_gains(opcodes: list[Opcode], size: tuple[int, int], pattern: Doubles | None, colours: int) -> Floats:
    """The product of the gains for each colour, on a grid whose cells span the picture.

    `pattern` has the colour of each site of a mosaic. A colour gets the mean gain of its sites.
    """
    sites = np.arange(colours)[None, None] if pattern is None else pattern[..., None]
    places = (np.arange(_GRID) + 0.5) / _GRID
    of_sites, of_colours = np.ones((*sites.shape, _GRID, _GRID)), np.ones((1, 1, colours, _GRID, _GRID))
    for opcode in opcodes:
        cursor = Cursor(opcode.body, _WHAT)
        if opcode.kind == VIGNETTE:
            of_colours *= _radial_gain(cursor, places, size)
            continue
        (rows, columns, planes), gains = _area(cursor), of_sites if opcode.stage == 2 else of_colours
        maps = _mapped_gains(cursor, places)
        down, across = (np.flatnonzero(_in_phase(a, n)) for a, n in zip((rows, columns), gains.shape, strict=False))
        is_inside = np.outer(_covers(rows, places * size[1]), _covers(columns, places * size[0]))
        for index, plane in enumerate(range(gains.shape[2])[planes]):
            gains[down[:, None], across, plane] *= np.where(is_inside, maps[min(index, len(maps) - 1)], 1)
    means = np.array([of_sites[sites == colour].mean(axis=0) for colour in range(colours)])
    result = means * of_colours[0, 0]
    if not (np.abs(np.log2(result)) < _MOST_STOPS).all():
        raise HdrCodecError(f"{_WHAT} has an invalid gain")
    return np.asarray(result, np.float32)


def _area(cursor: Cursor) -> tuple[slice, slice, slice]:
    top, left, bottom, right, plane, planes, row_pitch, column_pitch = cursor.fields("8I")
    cursor.check(min(row_pitch, column_pitch) > 0, "pitch")
    if top >= bottom or left >= right:  # an empty area stands for the whole picture
        top, left, bottom, right = 0, 0, 2**31, 2**31
    return slice(top, bottom, row_pitch), slice(left, right, column_pitch), slice(plane, plane + planes)


def _in_phase(span: slice, period: int) -> Doubles:
    return np.asarray((np.arange(period) - span.start) % np.gcd(span.step, period) == 0, np.float64)


def _covers(span: slice, positions: Doubles) -> Doubles:
    return np.asarray((span.start - span.step <= positions) & (positions < span.stop + span.step), np.float64)


def _mapped_gains(cursor: Cursor, places: Doubles) -> Doubles:
    """Planes of a `GainMap`, interpolated at `places` each way."""
    rows, columns, *spacing, top, left, planes = cursor.fields("II4dI")
    cursor.check(min(rows, columns, planes) > 0 and max(rows, columns) <= 4096, "gain map")
    gains = np.frombuffer(cursor.take(4 * rows * columns * planes), ">f4").reshape(rows, columns, planes)

    def weights(count: int, origin: float, step: float) -> Doubles:
        at = np.clip((places - origin) / (step if step > 0 else 1), 0, count - 1)
        return np.asarray(np.maximum(1 - np.abs(at[:, None] - np.arange(count)), 0), np.float64)

    down, across = weights(rows, top, spacing[0]), weights(columns, left, spacing[1])
    return np.asarray(down @ np.moveaxis(gains, 2, 0)[:4] @ across.T, np.float64)


def _radial_gain(cursor: Cursor, places: Doubles, size: tuple[int, int]) -> Doubles:
    *factors, x, y = cursor.fields("7d")
    width, height = size
    farthest = (max(x, 1 - x) * width) ** 2 + (max(y, 1 - y) * height) ** 2
    squares = np.add.outer(((places - y) * height) ** 2, ((places - x) * width) ** 2) / farthest
    return np.asarray(np.polyval([*factors[::-1], 1], squares), np.float64)
