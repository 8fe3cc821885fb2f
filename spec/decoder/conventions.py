"""The README's conventions: planes, refusals and fields."""

import math
import struct

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]  # Planes are [y, x] or [channel, y, x].
Samples = NDArray[np.uint8]  # [channel, y, x]


class Refusal(Exception):
    """The file gives no pixels. The message says why."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Refusal(cause)


class Fields:
    """Reads big-endian fields in turn, and refuses any that is absent or outside its range."""

    def __init__(self, owner: str, data: bytes) -> None:
        self.owner = owner
        self.rest = data

    def take(self, count: int) -> bytes:
        require(count <= len(self.rest), f"{self.owner} is too short")
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def check(self, name: str, value: float, allowed: bool) -> None:
        require(allowed, f"{self.owner}'s {name} is {value:.10g}, which is not allowed")

    def unsigned(self, name: str, size: int, least: int, most: float) -> int:
        value = int.from_bytes(self.take(size))
        self.check(name, value, least <= value <= most)
        return value

    def real(self, name: str, code: str, least: float, most: float, above: float) -> float:
        value: float = struct.unpack(code, self.take(struct.calcsize(code)))[0]
        self.check(name, value, math.isfinite(value) and least <= value <= most and value > above)
        return value

    def flag(self) -> bool:
        return self.take(1) != b"\0"

    def u8(self, name: str, least: int = 0, most: float = math.inf) -> int:
        return self.unsigned(name, 1, least, most)

    def u16(self, name: str, least: int = 0, most: float = math.inf) -> int:
        return self.unsigned(name, 2, least, most)

    def u32(self, name: str, least: int = 0, most: float = math.inf) -> int:
        return self.unsigned(name, 4, least, most)

    def f16(self, name: str, least: float = -math.inf, most: float = math.inf, above: float = -math.inf) -> float:
        return self.real(name, ">e", least, most, above)

    def f32(self, name: str, least: float = -math.inf, most: float = math.inf, above: float = -math.inf) -> float:
        return self.real(name, ">f", least, most, above)
