"""One picture of an AVIF or HEIC file: its colour, its geometry and its samples."""

import io
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.cicp import UNSPECIFIED
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, warn, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.rows import Rows
from hdrcodec.core.threads import thread_count
from hdrcodec.files.colour_encoding import Tags, cicp_tags, icc_tags
from hdrcodec.files.heif.boxes import WHAT, Heif, Item, pack_heif
from hdrcodec.files.heif.streams import av1_code_points, hevc_code_points

_GEOMETRY = (b"clap", b"irot", b"imir")
_MOST_DEPTH = 4


@frozen
class Samples:
    colour: NDArray[Any]  # height x width x 1 or 3
    alpha: NDArray[Any] | None
    bits: int
    premultiplied: bool

    def codes(self) -> Bytes:
        """8-bit RGB."""
        table = np.rint(np.linspace(0, 255, 1 << self.bits)).astype(np.uint8)
        colour = table.take(self.colour, mode="clip") if self.bits > 8 else self.colour
        return np.ascontiguousarray(np.broadcast_to(colour, (*colour.shape[:2], 3)), np.uint8)

    def map_codes(self) -> Bytes | Floats:
        """From 0 to 255, at their full precision."""
        return np.ascontiguousarray(
            self.colour if self.bits == 8 else self.colour * np.float32(255 / (2**self.bits - 1))
        )


@frozen
class HeifPicture:
    file: Heif
    number: int

    @classmethod
    def primary_of(cls, file: Heif) -> "HeifPicture":
        return cls(file, file.primary)

    def first(self, kind: bytes, prefix: bytes = b"") -> Cursor | None:
        """A property of its own, or else of its first tile. A tile's geometry applies only to that tile."""
        owners = self._self_and_first_tiles[: 1 if kind in _GEOMETRY else None]
        found = (owner.property_after(kind, prefix) for owner in owners)
        return next((Cursor(body, WHAT) for body in found if body is not None), None)

    @property
    def _self_and_first_tiles(self) -> list[Item]:
        """A tile may itself be derived from others."""
        items = [self.file.item(self.number)]
        while items[-1].kind != b"tmap" and items[-1].targets(b"dimg") and len(items) < _MOST_DEPTH:
            items.append(self.file.item(items[-1].targets(b"dimg")[0]))
        return items

    @property
    def kind(self) -> str:
        return "AVIF" if self.first(b"av1C") else "HEIC"

    @property
    def coded_size(self) -> tuple[int, int]:
        if (size := self.first(b"ispe")) is None:
            raise HdrCodecError(f"{WHAT} gives no image size")
        return size.integer("4xI"), size.integer("I")

    @property
    def shown_size(self) -> tuple[int, int]:
        sides = [min(side, 1 << 24) for side in self.coded_size[::-1]]
        height, width = self.shown(np.broadcast_to(np.uint8(0), sides)).shape
        return width, height

    @property
    def channels(self) -> int:
        depths = self.first(b"pixi")
        return 1 if depths and depths.integer("4xB") == 1 else 3

    @property
    def icc(self) -> bytes | None:
        found = self.first(b"colr", b"prof") or self.first(b"colr", b"rICC")
        return found.take(found.remaining) if found else None

    @property
    def tags(self) -> Tags:
        points = self.code_points
        return cicp_tags(*points, self.icc) if points else icc_tags(self.icc)

    @property
    def code_points(self) -> tuple[int, int] | None:
        """Primaries and transfer. The stream's count only if the boxes say nothing."""
        nclx = self.first(b"colr", b"nclx")
        stated = (nclx.integer("H"), nclx.integer("H")) if nclx else None
        if self.icc or any(point not in UNSPECIFIED for point in stated or ()):
            return stated
        if configuration := self.first(b"hvcC"):
            return hevc_code_points(configuration.take(configuration.remaining)) or stated
        start = b"".join(extent[:1024] for extent in self._self_and_first_tiles[-1].extents[:4])
        return av1_code_points(start) or stated if self.kind == "AVIF" else stated

    @property
    def has_alpha(self) -> bool:
        return bool(self.file.alphas().keys() & {self.number, *self.file.item(self.number).targets(b"dimg")})

    @property
    def is_turned(self) -> bool:
        turn = self.first(b"irot")
        return bool(turn and turn.integer("B") & 3) or self.first(b"imir") is not None

    def shown(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Cropped, turned and mirrored, in the order that the standard fixes."""
        return self.turned(self.cropped(samples))

    def cropped(self, samples: NDArray[Any]) -> NDArray[Any]:
        """`samples` may have any size: they are cropped in proportion."""
        if (crop := self.first(b"clap")) is None:
            return samples
        fields, (whole_width, whole_height) = crop.fields("IIIIiIiI"), self.coded_size
        crop.check(all(fields[1::2]), "crop")
        width, height, across, down = (n / d for n, d in zip(fields[::2], fields[1::2], strict=True))
        left, top = round(across + (whole_width - width) / 2), round(down + (whole_height - height) / 2)
        fits = 0 <= left <= whole_width - width and 0 <= top <= whole_height - height
        crop.check(fits and min(width, height) >= 1, "crop")
        rows = _span(top, round(height), len(samples) / whole_height)
        columns = _span(left, round(width), samples.shape[1] / whole_width)
        return samples[rows, columns]

    def turned(self, samples: NDArray[Any]) -> NDArray[Any]:
        if turn := self.first(b"irot"):
            samples = np.rot90(samples, turn.integer("B") & 3)
        if mirror := self.first(b"imir"):
            samples = np.flip(samples, mirror.integer("B") & 1)
        return samples

    def shown_samples(self, limits: Limits) -> Samples:
        coded = self.coded_samples(limits)
        if (spacing := self.first(b"pasp")) and (across := spacing.integer("I")) != (down := spacing.integer("I")):
            warn(f"its pixels have the shape {across}:{down}, but were taken as square")
        alpha = None if coded.alpha is None else self.shown(coded.alpha)
        return replace(coded, colour=self.shown(coded.colour), alpha=alpha)

    def coded_samples(self, limits: Limits) -> Samples:
        """The libraries decode only a file's primary picture, so they are given a file that has no other."""
        limits.check(*self.coded_size)
        alone, kind = pack_heif(self._alone()), self.kind
        with wrapping_errors(f"the {kind} file is damaged"):
            samples, bits, premultiplied = self._avif_samples(alone) if kind == "AVIF" else _heic_samples(alone)
        if samples.shape[1::-1] != self.coded_size:
            raise HdrCodecError(f"the {kind} file is damaged: its picture does not have the size that it states")
        colours = min(self.channels, 3 if samples.shape[2] > 2 else 1)
        alpha = samples[..., -1] if samples.shape[2] % 2 == 0 else None
        return Samples(samples[..., :colours], alpha, bits, premultiplied)

    def _alone(self) -> Heif:
        """A file of only this picture, with its tiles and alpha, and without its crop, rotation and mirroring."""
        wanted, items, alphas = [self.number], {}, self.file.alphas()
        for number in wanted:
            if number not in items:
                item = self.file.item(number)
                check_part("a part of the picture", HeifPicture(self.file, number).coded_size, self.coded_size)
                items[number] = _without(item, _GEOMETRY) if number in (self.number, alphas.get(self.number)) else item
                wanted += [*item.targets(b"dimg"), *([alphas[number]] if number in alphas else [])]
        if sum(len(extent) for item in items.values() for extent in item.extents) > _most_bytes(*self.coded_size):
            raise HdrCodecError(f"{WHAT} is damaged: its tiles hold far more data than the picture needs")
        items[self.number] = replace(_without(items[self.number], (b"auxC",)), is_hidden=False)
        return Heif(b"avif\0\0\0\0avifmif1miaf" if self.kind == "AVIF" else b"heic\0\0\0\0heicmif1", items, self.number)

    def _avif_samples(self, data: bytes) -> tuple[NDArray[Any], int, bool]:
        import imagecodecs

        configuration = self.first(b"av1C")
        flags = configuration.integer("2xB") if configuration else 0
        bits = (12 if flags & 0x20 else 10) if flags & 0x40 else 8
        return (
            np.atleast_3d(imagecodecs.avif_decode(data, 0, numthreads=thread_count())),
            bits,
            False,
        )  # libavif makes alpha straight


def _heic_samples(data: bytes) -> tuple[NDArray[Any], int, bool]:
    library = import_extra("heif", "reading HEIC")
    picture = library.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    return np.atleast_3d(np.array(picture)), picture.info["bit_depth"], picture.premultiplied_alpha


def _without(item: Item, kinds: tuple[bytes, ...]) -> Item:
    return replace(item, properties=tuple(each for each in item.properties if each.kind not in kinds))


def _span(start: int, length: int, scale: float) -> slice:
    return slice(int(start * scale), max(round((start + length) * scale), int(start * scale) + 1))


def _most_bytes(width: int, height: int) -> int:
    return min(16 * width * height + (1 << 24), 2**31)


class HeifRows(Rows[np.uint8]):
    """A file's primary picture in 8-bit RGB, which is decoded only if its rows are needed."""

    def __init__(self, file: Heif, limits: Limits) -> None:
        self._picture, self._limits = HeifPicture.primary_of(file), limits
        super().__init__(*self._picture.shown_size[::-1], 3)

    def strip(self, top: int, bottom: int) -> Bytes:
        return self._codes[top:bottom]

    @cached_property
    def _codes(self) -> Bytes:
        return self._picture.shown_samples(self._limits).codes()
