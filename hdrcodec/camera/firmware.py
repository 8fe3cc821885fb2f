"""From a raw frame to the bytes of a file, in strips."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from hdrcodec.camera.encoder import NO_METADATA, encode_frame
from hdrcodec.camera.profile import CameraProfile
from hdrcodec.camera.sensor import RawFrame
from hdrcodec.core.arrays import Floats
from hdrcodec.core.errors import HdrCodecError, collecting_warnings, repeat_warnings
from hdrcodec.core.kernels.develop import ONE, WHITE, develop, develop_points
from hdrcodec.core.metadata import exif
from hdrcodec.core.metadata.ifd import pack_directory
from hdrcodec.core.rows import Indices, Rows
from hdrcodec.core.threads import one_strip_at_a_time
from hdrcodec.files.jpeg.metadata import exif_segments
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.signatures import APP0
from hdrcodec.files.table import container_named
from hdrcodec.methods.searches import DoesNotFitError, with_fewest_fallbacks

_THUMBNAIL = (160, 120)
_TAG_BYTES = 6000  # EXIF with its thumbnail, the header and the tables
_FIRST_AIM = 0.97  # of the size limit
# The working memory, as measured: a fixed part, the quarter-size maps or else the file, and a strip.
_FIXED_BYTES, _BYTES_PER_PIXEL, _BYTES_PER_STRIP_PIXEL = 14_000_000, 3.2, 110
_FILE_COPIES = 5  # made while the file is put together
_LEAST_ROWS, _MOST_ROWS = 16, 64


class Developer(Rows[np.float32]):
    """Black level, white balance, demosaic and colour matrix. Only the last scaling is in floating point."""

    def __init__(self, frame: RawFrame) -> None:
        super().__init__(len(frame.counts), frame.counts.shape[1], 3)
        self._frame, self.seconds = frame, 0.0
        colours = list(map("RGB".index, frame.pattern))
        gains = [
            np.ceil(frame.white_balance[c] * WHITE * ONE / (frame.white_level - black))
            for c, black in zip(colours, frame.black_levels, strict=True)
        ]
        self._sites = np.array([colours, frame.black_levels, gains], np.int32).T.copy()
        self._matrix = np.rint(frame.colour_matrix * ONE).astype(np.int32, order="C")
        self._matrix += np.diag(ONE - self._matrix.sum(axis=1, dtype=np.int32))  # so that grey stays exactly grey

    def strip(self, top: int, bottom: int) -> Floats:
        return self._developed(develop, top, bottom)

    def points(self, rows: Indices, columns: Indices) -> Floats:
        if 8 * np.broadcast(rows, columns).size > (np.ptp(rows) + 1) * self.width:  # whole rows are then quicker
            return super().points(rows, columns)
        return self._developed(develop_points, rows, columns)

    def _developed(self, kernel: Callable[..., NDArray[np.int32]], *place: object) -> Floats:
        start = perf_counter()
        counts = kernel(self._frame.counts, *place, self._sites, self._matrix)
        pixels: Floats = np.multiply(counts, np.float32(self._frame.white / WHITE), dtype=np.float32)
        self.seconds += perf_counter() - start
        return pixels


@dataclass(frozen=True, kw_only=True)
class Firmware:
    profile: CameraProfile
    ram: int
    max_size: int
    ev: float
    time: datetime

    def encode(self, frame: RawFrame, developer: Developer) -> bytes:
        dispensable = ["screen"] * self.profile.screen + ["look"] * (self.profile.look == "natural")
        return with_fewest_fallbacks(
            lambda given_up: self._within_size(frame, developer, replace(self.profile, **given_up)), dispensable
        )

    def _within_size(self, frame: RawFrame, developer: Developer, profile: CameraProfile) -> bytes:
        height, width = frame.counts.shape

        def attempt(aim: int) -> bytes | int:
            """The file, or by about how much it is too large."""
            made = encode_frame(developer, profile, aim=aim, most=self.max_size)
            if made is None:
                return self.max_size // 10
            coded, side = made
            assert coded.jpeg is not None
            tags = exif_segments(self._exif(frame, coded.jpeg))
            picture = coded.jpeg.without(lambda segment: segment.marker == APP0).adding(tags)
            data = container_named("jpeg").assemble(replace(coded, jpeg=picture), side, NO_METADATA, False)
            return data if len(data) <= self.max_size else len(data) - self.max_size

        # The quality is chosen from an estimate of the size, so now and then a first attempt misses.
        aim, caution = int(_FIRST_AIM * self.max_size) - _TAG_BYTES, 1
        with one_strip_at_a_time(self._strip_rows(height, width) * width):
            while True:
                with collecting_warnings() as warnings:
                    result = attempt(aim)
                if isinstance(result, bytes):
                    repeat_warnings(warnings)
                    return result
                if aim <= 0:
                    raise DoesNotFitError(
                        f"it does not fit in {self.max_size:,} bytes, even at quality 1; raise --max-size"
                    )
                aim, caution = aim - caution * (result + self.max_size // 50), 3 * caution

    def _strip_rows(self, height: int, width: int) -> int:
        maps_or_file = max(_BYTES_PER_PIXEL * height * width, _FILE_COPIES * min(self.max_size, height * width))
        fixed, per_row = _FIXED_BYTES + maps_or_file, _BYTES_PER_STRIP_PIXEL * width
        if self.ram < (needed := fixed + _LEAST_ROWS * per_row):
            sizes = f"{np.ceil(needed / 1e6):.0f} MB of RAM, and there is {self.ram / 1e6:g} MB"
            raise HdrCodecError(f"a {width}x{height} frame needs {sizes}; raise --ram")
        return int(min((self.ram - fixed) / per_row, _MOST_ROWS))

    def _exif(self, frame: RawFrame, picture: Jpeg) -> bytes:
        import piexif
        from piexif import ExifIFD, ImageIFD

        time = (frame.taken or self.time).strftime("%Y:%m:%d %H:%M:%S")
        resolution = {ImageIFD.XResolution: (72, 1), ImageIFD.YResolution: (72, 1), ImageIFD.ResolutionUnit: 2}
        main = {ImageIFD.Make: _padded("hdrcodec"), ImageIFD.Model: _padded(self.profile.name), ImageIFD.DateTime: time}
        main |= {ImageIFD.Orientation: frame.orientation, ImageIFD.YCbCrPositioning: 1}
        seconds = Fraction(float(np.clip(frame.seconds, 1e-6, 4000))).limit_denominator(10**6)
        shot = {
            ExifIFD.ExifVersion: b"0230",
            ExifIFD.FlashpixVersion: b"0100",
            ExifIFD.ComponentsConfiguration: b"\1\2\3\0",
            ExifIFD.ColorSpace: 1,
            ExifIFD.PixelXDimension: picture.width,
            ExifIFD.PixelYDimension: picture.height,
            ExifIFD.DateTimeOriginal: time,
            ExifIFD.ExposureBiasValue: (round(self.ev * 100), 100),
            **({ExifIFD.ExposureTime: seconds.as_integer_ratio()} if frame.seconds else {}),
            **({ExifIFD.ISOSpeedRatings: min(frame.iso, 65535)} if frame.iso else {}),
        }
        first = resolution | {ImageIFD.Compression: 6}
        tags = {"0th": main | resolution, "Exif": shot, "1st": first, "thumbnail": _thumbnail(picture)}
        return _with_terminated_directory(piexif.dump(tags))


def _with_terminated_directory(data: bytes) -> bytes:
    """piexif leaves out the four bytes that end the EXIF directory, so a whole copy is added at the end."""
    first = exif.directory(data)
    body, pointer = bytearray(first.data + bytes(len(first.data) % 2)), first.entries[exif.EXIF_DIRECTORY].position
    body[pointer : pointer + 4] = len(body).to_bytes(4)
    return exif.PREFIX + body + pack_directory(first.child(exif.EXIF_DIRECTORY).fields(), first.order, len(body))


def _padded(text: str) -> bytes:
    """piexif does not align values, so a string and its terminator must have an even length."""
    data = text.encode("utf-8", "replace")
    return data + b"\0" * (1 - len(data) % 2)


def _thumbnail(picture: Jpeg) -> bytes:
    from PIL import ImageOps, JpegImagePlugin

    small, out = JpegImagePlugin.JpegImageFile(io.BytesIO(bytes(picture))), io.BytesIO()
    small.draft("RGB", _THUMBNAIL)
    ImageOps.pad(small, _THUMBNAIL).save(out, "JPEG", quality=75, subsampling="4:2:2")
    return out.getvalue()
