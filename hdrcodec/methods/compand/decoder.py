"""Decodes compand files."""

from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import upright
from hdrcodec.core.provenance import SourceBase
from hdrcodec.core.resizing import Region, is_too_sharp_to_halve, resized, resized_light, srgb_codes
from hdrcodec.core.rows import ArrayRows, CodeRows, Rows
from hdrcodec.files.handler import Resized
from hdrcodec.files.jpeg.metadata import icc_of
from hdrcodec.files.jpeg.reader import read_12_bit, read_halved
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.base.companding import Companding
from hdrcodec.methods.compand.expander import expander
from hdrcodec.methods.compand.natural_expander import expand_natural
from hdrcodec.methods.compand.records import NaturalRecord
from hdrcodec.methods.header.decoding import CHANGED, ParsedFile, correct_pixels, render_pixels
from hdrcodec.methods.method import MethodReading


def decode_natural(parsed: ParsedFile[NaturalRecord], options: MethodReading) -> HdrImage:
    header = parsed.header
    expand = partial(
        expand_natural,
        record=header.method,
        space=header.space,
        smoothing=header.smoothing,
        correct=partial(correct_pixels, header),
    )
    if jpeg := parsed.file.jpeg:
        return parsed.image(expand(partial(_read_in_12_bits, parsed, jpeg, options)), None, is_generated=True)
    base, alpha = _read_base(parsed, options, ycbcr=header.method.ycbcr)
    return parsed.image(expand(lambda: base), alpha, is_generated=True)


def decode_resized(parsed: ParsedFile[NaturalRecord], options: MethodReading, region: Region) -> Resized | None:
    if not region.is_worth_halving:
        return None
    header, record, jpeg = parsed.header, parsed.header.method, parsed.file.jpeg
    assert jpeg is not None
    _check_channels(parsed, len(jpeg.component_ids), fits_colours=jpeg.is_ycbcr == record.ycbcr)
    picture = SdrPicture(read_halved(jpeg, options.limits, as_rgb=False), icc_of(jpeg), jpeg)
    if control := record.control:  # the finest level's windows cover the same parts of the scene
        window = replace(control.window, first_factor=control.window.first_factor // 2)
        record = replace(record, control=replace(control, window=window))
    correct = partial(correct_pixels, header)
    pixels = expand_natural(lambda: ArrayRows(picture.samples), record, header.space, NO_SMOOTHING, correct)
    if is_too_sharp_to_halve(ArrayRows(pixels)):
        return None
    region = region.as_stored((jpeg.width, jpeg.height), parsed.file.orientation).halved()
    return Resized(
        parsed.upright(resized(pixels, region), None),
        SourceBase(icc=picture.icc, is_generated=True, exposure=header.exposure),
        lambda: upright(srgb_codes(resized_light(picture.codes(), region)), parsed.file.orientation),
    )


def _read_in_12_bits(parsed: ParsedFile[NaturalRecord], jpeg: Jpeg, options: MethodReading) -> Rows[Any]:
    header = parsed.header
    # If the bitstream's CRC is absent or differs, the rest of the fingerprint decides, and it describes 8-bit samples.
    if not (header.fingerprint and header.fingerprint.is_intact(jpeg)):
        parsed.read_base(options)
    base = ArrayRows(read_12_bit(jpeg, options.limits))
    _check_channels(parsed, base.channels, fits_colours=jpeg.is_ycbcr == header.method.ycbcr)
    return base


def decode_compact(parsed: ParsedFile[Companding], options: MethodReading) -> HdrImage:
    header = parsed.header
    base, alpha = _read_base(parsed, options, ycbcr=header.method.colours.ycbcr)
    pixels = render_pixels(header, expander(base, header.method, header.smoothing))
    return parsed.image(pixels, alpha, is_generated=True)


def _read_base(parsed: ParsedFile[Any], options: MethodReading, *, ycbcr: bool) -> tuple[CodeRows, NDArray[Any] | None]:
    base, alpha, _ = parsed.read_base(options)
    _check_channels(parsed, base.samples.channels, fits_colours=base.ycbcr == ycbcr)
    return base.samples, alpha


def _check_channels(parsed: ParsedFile[Any], channels: int, *, fits_colours: bool) -> None:
    if channels != parsed.header.space.channels or (channels == 3 and not fits_colours):
        raise HdrCodecError(f"{CHANGED}: its channels are not those that the header describes")
