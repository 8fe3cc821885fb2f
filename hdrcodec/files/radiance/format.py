"""Radiance pictures (.hdr, .pic)."""

import re

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.primaries import Primaries, chromaticities, identify, to_xyz
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.files.colour_encoding import Tags, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.radiance.scanlines import read_scanlines, write_scanlines
from hdrcodec.files.samples import warn_of_alpha, without_negatives

MAGICS = (b"#?", b"FORMAT=32-bit_rle")
_RESOLUTION = re.compile(rb"\n\r?\n([-+])([XY]) +(\d{1,10}) +([-+])([XY]) +(\d{1,10}) *\r?\n")
# Radiance's nominal primaries. Its tools write them on any RGB picture, so they are taken for Rec.709.
_NOMINAL = (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, 1 / 3, 1 / 3)
_LUMENS_PER_WATT = 179


def open_radiance(data: bytes, options: ReadOptions) -> Opened:
    resolution = _RESOLUTION.search(data, 0, 1 << 20)
    if resolution is None or resolution[2] == resolution[5]:
        raise HdrCodecError("the Radiance header is damaged or truncated: it gives no size")
    lines, length = int(resolution[3]), int(resolution[6])
    height, width = (lines, length) if resolution[2] == b"Y" else (length, lines)
    matrix, primaries = _read_variables(data[: resolution.start()])
    encoding = resolve_tags(Tags("linear", primaries), options, channels=3)

    names = re.findall(rb"(?m)^(VIEW|CAPDATE|LATLONG|PIXASPECT)=(?! *1(?:\.0*)? *$)", data[: resolution.start()])
    unsupported = tuple(UnsupportedMetadata(f"the header's {name.decode()}") for name in names)

    def decode() -> HdrImage:
        options.limits.check(width, height)
        pixels = read_scanlines(data, resolution.end(), lines, length)
        for axis, direction in enumerate((resolution[1] + resolution[2], resolution[4] + resolution[5])):
            pixels = np.flip(pixels, axis) if direction in (b"+Y", b"-X") else pixels
        pixels = pixels if resolution[2] == b"Y" else pixels.swapaxes(0, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            pixels = pixels if np.array_equal(matrix, np.eye(3)) else pixels @ matrix.T
        return with_provenance(encoding.image(pixels), other_metadata=OtherMetadata(unsupported=unsupported))

    return Opened(encoding.info("radiance", width, height, 3), decode)


def _read_variables(header: bytes) -> tuple[Floats, Primaries | None]:
    """The matrix from stored values to pixels, and the pixels' primaries if they are stated."""
    scales, is_xyz = np.ones(3), False
    numbers: tuple[float, ...] = ()
    for line in header.splitlines():
        name, _, text = line.partition(b"=")
        if name == b"FORMAT" and text.strip() not in (b"32-bit_rle_rgbe", b"32-bit_rle_xyze"):
            raise HdrCodecError(f"unsupported Radiance format {text[:40].decode('latin-1')!r}")
        is_xyz |= name == b"FORMAT" and b"xyze" in text
        if name in (b"EXPOSURE", b"COLORCORR"):
            with np.errstate(over="ignore"):
                factors = _numbers(name, text, 1 if name == b"EXPOSURE" else 3)
                scales *= factors if any(factors) else 1  # FreeImage writes 0 for none
            if not (scales.min() > 1e-36 and scales.max() < 1e36):
                raise HdrCodecError(f"the Radiance header has an invalid {name.decode()}")
        elif name == b"PRIMARIES":
            numbers = _numbers(name, text, 8)
    matrix = np.diag(1 / scales)
    if is_xyz:
        return (np.linalg.inv(to_xyz(_NOMINAL)) @ matrix / _LUMENS_PER_WATT).astype(np.float32), "rec709"
    if not any(numbers):
        return matrix.astype(np.float32), None
    return matrix.astype(np.float32), "rec709" if np.allclose(numbers, _NOMINAL, atol=1e-3) else identify(numbers)


def _numbers(name: bytes, text: bytes, count: int) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split()[:count]))
    except ValueError:
        numbers = ()
    if len(numbers) != count:
        raise HdrCodecError(f"the Radiance header has an invalid {name.decode()}")
    return numbers


def write_radiance(image: HdrImage) -> bytes:
    warn_of_alpha(image, "Radiance")
    pixels = without_negatives(finite_pixels(image.pixels), "Radiance")
    header = "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n"
    header += f"PRIMARIES= {' '.join(f'{number:.6f}' for number in chromaticities(image.primaries))}\n"
    return b"".join([f"{header}\n-Y {len(pixels)} +X {pixels.shape[1]}\n".encode(), *write_scanlines(pixels)])


RADIANCE = Handler(recognises=lambda data: data.startswith(MAGICS), open=open_radiance, write=write_radiance)
