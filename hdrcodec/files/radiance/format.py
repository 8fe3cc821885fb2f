"""Radiance pictures (.hdr, .pic)."""

import re

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.primaries import Primaries, chromaticities, identify, to_xyz
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.files.colour_encoding import Tags, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.radiance.run_length import pack_scanlines, unpack_scanlines
from hdrcodec.files.samples import warn_of_alpha, without_negatives

MAGICS = (b"#?", b"FORMAT=32-bit_rle")
_RESOLUTION = re.compile(rb"\n\r?\n([-+])([XY]) +(\d{1,10}) +([-+])([XY]) +(\d{1,10}) *\r?\n")
# Radiance's nominal primaries. Its tools write them on any RGB picture, so they are taken for Rec.709.
_NOMINAL = (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, 1 / 3, 1 / 3)
_LUMENS_PER_WATT = 179
_LARGEST = 2.0**127 * 255 / 256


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
        rgbe = unpack_scanlines(data, resolution.end(), lines, length)
        for axis, direction in enumerate((resolution[1] + resolution[2], resolution[4] + resolution[5])):
            rgbe = np.flip(rgbe, axis) if direction in (b"+Y", b"-X") else rgbe
        pixels = _to_floats(rgbe if resolution[2] == b"Y" else rgbe.swapaxes(0, 1))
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


def _to_floats(rgbe: Bytes) -> Floats:
    """Without Radiance's half-step offset, as most readers have it: black channels stay black."""
    scales = np.exp2(np.arange(256) - 136.0).astype(np.float32)
    scales[0] = 0
    return np.ascontiguousarray(rgbe[..., :3] * scales[rgbe[..., 3:]], np.float32)


def write_radiance(image: HdrImage) -> bytes:
    warn_of_alpha(image, "Radiance")
    pixels = without_negatives(finite_pixels(image.pixels), "Radiance")
    header = "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n"
    header += f"PRIMARIES= {' '.join(f'{number:.6f}' for number in chromaticities(image.primaries))}\n"
    return f"{header}\n-Y {len(pixels)} +X {pixels.shape[1]}\n".encode() + pack_scanlines(_to_rgbe(pixels))


def _to_rgbe(pixels: Floats) -> Bytes:
    largest = pixels.max(axis=2, keepdims=True)
    if largest.max() > _LARGEST:
        raise HdrCodecError(f"the image has values beyond {_LARGEST:.3g}, which Radiance cannot hold")
    fraction, exponent = np.frexp(largest)
    exponent += fraction >= 255.5 / 256  # these would round up to 256
    visible = (largest > 0) & (exponent > -128)
    rgbe = np.zeros((*pixels.shape[:2], 4), np.uint8)
    rgbe[..., :3] = np.rint(np.ldexp(pixels, 8 - exponent)) * visible
    rgbe[..., 3:] = (exponent + 128) * visible
    return rgbe


RADIANCE = Handler(recognises=lambda data: data.startswith(MAGICS), open=open_radiance, write=write_radiance)
