"""What a DNG states that LibRaw does not apply, and the samples that LibRaw cannot read."""

import io
import struct
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.metadata.ifd import Directory
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.threads import thread_count
from hdrcodec.files.raw.opcodes import POLYNOMIAL, Opcode, apply_polynomial, parse_opcodes
from hdrcodec.files.raw.recognition import DNG_VERSION, is_raw_picture, tiff_directories

TOP = 65535
_KIND, _WIDTH, _HEIGHT, _BITS, _COMPRESSION, _SAMPLES, _SAMPLE_FORMAT = 254, 256, 257, 258, 259, 277, 339
_STRIPS, _ROWS_A_STRIP, _TILES, _PLANAR, _PREDICTOR = (273, 279), 278, (324, 325), 284, 317
_PATTERN_SIZE, _PATTERN, _LAYOUT, _ACTIVE_AREA, _MASKED_AREAS = 33421, 33422, 50711, 50829, 50830
_LINEARISATION, _BLACK_SIZE, _BLACK, _BLACK_ACROSS, _BLACK_DOWN, _WHITE = range(50712, 50718)
_CROP_ORIGIN, _CROP_SIZE, _USER_CROP, _EXPOSURES = 50719, 50720, 51125, (50730, 51109)
_OPCODE_LISTS, _ROW_FIELDS, _COLUMN_FIELDS = (51008, 51009, 51022), 50975, 52547
_MAIN, _TRANSPARENCY, _ENHANCED = 0, 4, 16  # kinds of picture
_FLOATS, _LOSSY_JPEG, _JPEG_XL = 3, 34892, 52546
_CODING = {_BITS, _COMPRESSION, _SAMPLE_FORMAT, *_STRIPS, _ROWS_A_STRIP, 322, 323, *_TILES, _PLANAR, _PREDICTOR}
_CODING |= {*range(_LINEARISATION, _WHITE + 1), _MASKED_AREAS, *_OPCODE_LISTS, _ROW_FIELDS, _COLUMN_FIELDS}
_LEAST_BYTES = 4096  # LibRaw fails on a shorter file
_DAMAGED = "the raw file is damaged or truncated"


@frozen
class Dng:
    directories: list[Directory]
    picture: Directory  # the first raw one

    @property
    def size(self) -> tuple[int, int]:
        return self.picture.integer(_WIDTH), self.picture.integer(_HEIGHT)

    @property
    def active_area(self) -> tuple[slice, slice]:
        top, left, bottom, right = map(int, self._numbers(_ACTIVE_AREA, (0, 0, *self.size[::-1])))
        return slice(top, bottom), slice(left, right)

    @property
    def crop(self) -> tuple[float, float, float, float] | None:
        """Left, top, width and height in the stored samples: the default crop, and the user's within it."""
        if self._numbers(_LAYOUT, (1,)) != (1,):  # LibRaw turns such a sensor's picture by 45 degrees
            return None
        rows, columns = self.active_area
        left, top = self._numbers(_CROP_ORIGIN, (0, 0))
        width, height = self._numbers(_CROP_SIZE, (columns.stop - columns.start, rows.stop - rows.start))
        above, before, below, after = self._numbers(_USER_CROP, (0, 0, 1, 1))
        left, top = columns.start + left + before * width, rows.start + top + above * height
        return left, top, (after - before) * width, (below - above) * height

    @property
    def baseline_exposure(self) -> float | None:
        """In stops."""
        stated = [_numbers_in(self.directories[0], tag) for tag in _EXPOSURES]
        stops = sum(numbers[0] for numbers in stated if numbers)
        return stops if stated[0] and abs(stops) < 32 else None

    @property
    def pattern(self) -> Doubles | None:
        """The colour of each site of a mosaic, from the top left of the active area."""
        shape, colours = self._numbers(_PATTERN_SIZE, (2, 2)), _numbers_in(self.picture, _PATTERN, 64)
        return np.reshape(colours, np.array(shape, int)) if colours and len(colours) == np.prod(shape) else None

    @property
    def frames(self) -> int:
        return sum(is_raw_picture(each) and _kind(each) in (_MAIN, _ENHANCED) for each in self.directories)

    @property
    def has_transparency(self) -> bool:
        return any(_kind(each) == _TRANSPARENCY for each in self.directories)

    @property
    def is_truncated(self) -> bool:
        """LibRaw fills what is missing of a lossy one with grey."""
        return any(
            start + size > len(each.data)
            for each in self.directories
            for starts, sizes in (_STRIPS, _TILES)
            for start, size in zip(_numbers_in(each, starts, TOP), _numbers_in(each, sizes, TOP), strict=False)
        )

    @property
    def has_floats(self) -> bool:
        return self._numbers(_SAMPLE_FORMAT, (1,)) == (_FLOATS,)

    @property
    def needs_recoding(self) -> bool:
        """LibRaw cuts floats to 14 bits, has no JPEG XL decoder, and applies a polynomial only to lossy JPEG."""
        compression = self._numbers(_COMPRESSION, (1,))[0]
        has_polynomial = compression != _LOSSY_JPEG and any(map(_is_linearising, self.opcodes))
        return self.has_floats or compression == _JPEG_XL or has_polynomial

    @cached_property
    def opcodes(self) -> list[Opcode]:
        stated = ((stage, tag) for stage, tag in enumerate(_OPCODE_LISTS, 1) if tag in self.picture.entries)
        return [opcode for stage, tag in stated for opcode in parse_opcodes(self.picture.value(tag), stage)]

    @property
    def other_opcodes(self) -> list[Opcode]:
        """Those that neither shade nor linearise."""
        return [each for each in self.opcodes if not (each.is_shading or _is_linearising(each))]

    def linear_samples(self, limits: Limits) -> Floats:
        """Height x width x planes. In the active area, black is 0 and white is 1."""
        import tifffile

        limits.check(*self.size)
        with wrapping_errors(_DAMAGED):
            file = tifffile.TiffFile(io.BytesIO(self.picture.data))
            file.filehandle.seek(self.picture.start)
            page = tifffile.TiffPage(file, 0)
            check_part("a tile", (page.tilewidth, page.tilelength), self.size)
            if page.samplesperpixel > 4 or page.imagedepth != 1 or page.tiledepth != 1:
                raise HdrCodecError(f"a raw picture of shape {page.shape} is neither a mosaic nor linear")
            stored = page.asarray(squeeze=False, maxworkers=thread_count())
            stored = self._woven(np.moveaxis(stored[:, 0], 0, 2).reshape(*self.size[::-1], -1))
            table = np.array(_numbers_in(self.picture, _LINEARISATION, TOP + 1), np.float32)
            samples = table.take(stored, mode="clip") if table.size else finite_pixels(stored.astype(np.float32))
            self._normalise(active := samples[self.active_area], page.bitspersample)
            for opcode in filter(_is_linearising, self.opcodes):
                apply_polynomial(opcode, active)
        return samples

    def with_samples(self, samples: Floats | None) -> bytes:
        """The file with these from 0 to 1 in place of its own, as plain 16-bit integers. None gives only the tags."""
        picture, (width, height), order = self.picture, self.size, self.picture.order
        planes, body = int(self._numbers(_SAMPLES, (1,))[0]), bytearray(picture.data + bytes(len(picture.data) % 2))
        # Every offset stays true if the new directory takes the old one's place, and its values go at the end.
        rows = (bytes(body[at : at + 12]) for at in range(picture.start + 2, picture.end, 12))
        kept = {tag: row for row in rows if (tag := struct.unpack_from(order + "H", row)[0]) not in _CODING}
        longs = {_BITS: 16, _COMPRESSION: 1, _STRIPS[0]: len(body), _STRIPS[1]: 2 * width * height * planes % 2**32}
        kept |= {tag: struct.pack(order + "HHII", tag, 4, 1, value) for tag, value in longs.items()}
        table = [
            struct.pack(order + "H", len(kept)),
            *map(kept.pop, sorted(kept)),
            struct.pack(order + "I", picture.following),
        ]
        body[picture.start : picture.start + sum(map(len, table))] = b"".join(table)
        if samples is not None:
            body += np.rint(samples.clip(0, 1) * np.float32(TOP)).astype(order + "u2").tobytes()
        return bytes(body.ljust(_LEAST_BYTES, b"\0"))

    def _woven(self, stored: NDArray[Any]) -> NDArray[Any]:
        """A mosaic's rows and columns may be stored in fields, each of one colour."""
        for axis, tag in enumerate((_ROW_FIELDS, _COLUMN_FIELDS)):
            if (fields := int(self._numbers(tag, (1,))[0])) > 1:
                order = np.argsort(np.arange(stored.shape[axis]) % fields, kind="stable")
                stored = stored.take(np.argsort(order), axis)
        return stored

    def _normalise(self, samples: Floats, bits: int) -> None:
        (height, width, planes), (down, across) = samples.shape, map(int, self._numbers(_BLACK_SIZE, (1, 1)))
        blacks = np.array(_numbers_in(self.picture, _BLACK, 256) or [0], np.float32)
        blacks = np.resize(blacks, (min(down, 8), min(across, 8), planes))
        samples -= blacks[np.arange(height) % len(blacks)][:, np.arange(width) % blacks.shape[1]]
        samples -= np.array(self._numbers(_BLACK_ACROSS, (0,) * width), np.float32)[:, None]
        samples -= np.array(self._numbers(_BLACK_DOWN, (0,) * height), np.float32)[:, None, None]
        whites = np.resize(_numbers_in(self.picture, _WHITE) or [1 if self.has_floats else 2**bits - 1], planes)
        if not (spans := whites - blacks.max(axis=(0, 1))).min() > 0:
            raise HdrCodecError("the raw file has no usable white level")
        samples /= spans.astype(np.float32)

    def _numbers(self, tag: int, default: tuple[float, ...]) -> tuple[float, ...]:
        found = _numbers_in(self.picture, tag, len(default))
        return tuple(found) if len(found) == len(default) and np.isfinite(found).all() else default


def parse_dng(data: bytes) -> Dng | None:
    """None for any other raw file."""
    directories = tiff_directories(data) if data[:4] in (b"II*\0", b"MM\0*") else []
    if not directories or DNG_VERSION not in directories[0].entries:
        return None
    picture = next((each for each in directories if is_raw_picture(each) and _kind(each) == _MAIN), None)
    return Dng(directories, picture) if picture else None


def _is_linearising(opcode: Opcode) -> bool:
    return (opcode.kind, opcode.stage) == (POLYNOMIAL, 2)


def _kind(directory: Directory) -> float:
    return next(iter(_numbers_in(directory, _KIND)), _MAIN)


def _numbers_in(directory: Directory, tag: int, most: int = 8) -> list[float]:
    with suppress(HdrCodecError):
        return directory.numbers(tag, most)
    return []
