"""A gain map's parameters in its three metadata formats: ISO 21496-1, Ultra HDR XMP and Apple's."""

import math
import struct
from dataclasses import astuple, replace

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata import exif as exif_data
from hdrcodec.core.metadata import xmp
from hdrcodec.core.metadata.gain_map import AppleGain, ChannelGain, StandardGain
from hdrcodec.core.metadata.ifd import Directory

_THREE_CHANNELS, _BASE_PRIMARIES, _SHARED_DENOMINATOR, _BACKWARDS = 0x80, 0x40, 0x08, 0x04
_XMP_FIELDS = {"GainMapMin": 0.0, "GainMapMax": None, "Gamma": 1.0, "OffsetSDR": 1 / 64, "OffsetHDR": 1 / 64}
_MOST_STOPS = 126  # what float32 holds
_MAKER_NOTE = 37500


def read_iso(payload: bytes) -> StandardGain:
    cursor = Cursor(payload, "the ISO 21496-1 metadata")
    least_version, _, flags = cursor.fields("HHB")
    if least_version:
        raise HdrCodecError(f"the gain map needs version {least_version} of ISO 21496-1, and hdrcodec knows version 0")
    shared = cursor.integer("I") if flags & _SHARED_DENOMINATOR else None

    def fraction(layout: str) -> float:
        numerator, denominator = cursor.integer(layout), cursor.integer("I") if shared is None else shared
        cursor.check(denominator > 0, "denominator")
        return numerator / denominator

    headrooms = fraction("I"), fraction("I")
    channels = tuple(ChannelGain(*map(fraction, "iiIii")) for _ in range(3 if flags & _THREE_CHANNELS else 1))
    gain = _checked(StandardGain(channels, *headrooms, bool(flags & _BASE_PRIMARIES)))
    return _reversed(gain) if flags & _BACKWARDS and not gain.has_hdr_base else gain


def read_xmp(packet: bytes) -> StandardGain:
    found = xmp.properties(packet, xmp.GAIN_MAP)

    def numbers(name: str, default: float | None) -> list[float]:
        if name not in found and default is None:
            raise HdrCodecError(f"the gain map's XMP lacks {name}")
        try:
            values = [float(text) for text in found.get(name, [str(default)])]
        except ValueError:
            values = []
        if len(values) not in (1, 3):
            raise HdrCodecError(f"the gain map's XMP has an invalid {name}")
        return values

    if not found.get("Version", ["1"])[0].startswith("1"):
        raise HdrCodecError(f"the gain map's XMP has version {found['Version'][0]!r}, and hdrcodec knows 1.0")
    fields = [numbers(name, default) for name, default in _XMP_FIELDS.items()]
    channels = tuple(ChannelGain(*(field[c % len(field)] for field in fields)) for c in range(max(map(len, fields))))
    gain = _checked(StandardGain(channels, numbers("HDRCapacityMin", 0)[0], numbers("HDRCapacityMax", None)[0]))
    if gain.has_hdr_base:
        raise HdrCodecError("the gain map has an invalid headroom")
    return _reversed(gain) if found.get("BaseRenditionIsHDR", [""])[0].lower() == "true" else gain


def _reversed(gain: StandardGain) -> StandardGain:
    """For parameters that are given from SDR to HDR, though the base is the HDR rendition."""
    channels = tuple(replace(c, base_offset=c.hdr_offset, hdr_offset=c.base_offset) for c in gain.channels)
    return replace(gain, channels=channels, base_headroom=gain.full_headroom, full_headroom=gain.base_headroom)


def _checked(gain: StandardGain) -> StandardGain:
    for c in gain.channels:
        if not (-_MOST_STOPS <= c.least <= c.most <= _MOST_STOPS and 1e-3 <= c.gamma <= 1e3):
            raise HdrCodecError(f"the gain map has an invalid range ({c.least:g} to {c.most:g}) or gamma ({c.gamma:g})")
        if not (abs(c.base_offset) < 2**31 and abs(c.hdr_offset) < 2**31):
            raise HdrCodecError("the gain map has an invalid offset")
    if not (0 <= gain.base_headroom <= _MOST_STOPS and 0 <= gain.full_headroom <= _MOST_STOPS):
        raise HdrCodecError("the gain map has an invalid headroom")
    return gain


def read_apple(packet: bytes | None, exif: bytes | None) -> AppleGain:
    """Apple's headroom, from the map's XMP, or else from the maker note."""
    stated = xmp.properties(packet, xmp.APPLE_GAIN_MAP).get("HDRGainMapHeadroom") if packet else None
    try:
        stops = math.log2(float(stated[0])) if stated else _maker_note_stops(exif or b"")
    except (HdrCodecError, ValueError, ZeroDivisionError) as error:
        raise HdrCodecError("the file has an Apple gain map, but its headroom is missing or unreadable") from error
    if not stops <= _MOST_STOPS:
        raise HdrCodecError("the Apple gain map has an invalid headroom")
    return AppleGain(max(stops, 0))


def _maker_note_stops(exif: bytes) -> float:
    data = exif_data.directory(exif).child(exif_data.EXIF_DIRECTORY).value(_MAKER_NOTE)
    note = Directory.at(data if data.startswith(b"Apple iOS") else b"", 14, ">", "the maker note")
    fractions = note.cursor(33).fields("ii"), note.cursor(48).fields("ii") if 48 in note.entries else (0, 1)
    first, second = (float(numerator / denominator) for numerator, denominator in fractions)
    if first < 1:
        return 1.8 - 20 * second if second <= 0.01 else 1.601 - 0.101 * second
    return 3.0 - 70 * second if second <= 0.01 else 2.303 - 0.303 * second


def _decimal(value: float) -> tuple[int, int]:
    """The digits and decimal places that both ISO and XMP can state exactly."""
    places = next(places for places in range(9, -1, -1) if abs(round(value * 10**places)) < 2**31 or not places)
    return round(value * 10**places), places


def write_iso(gain: StandardGain) -> bytes:
    """The ISO 21496-1 payload after its two version fields."""
    flags = _THREE_CHANNELS * (len(gain.channels) == 3) | _BASE_PRIMARIES * gain.in_base_primaries
    values = [gain.base_headroom, gain.full_headroom, *(value for c in gain.channels for value in astuple(c))]
    fractions = (struct.pack(">iI", digits, 10**places) for digits, places in map(_decimal, values))
    return bytes([flags]) + b"".join(fractions)


def write_xmp(gain: StandardGain) -> bytes:
    def text(value: float) -> str:
        digits, places = _decimal(value)
        return f"{digits / 10**places:.{max(places, 1)}f}".rstrip("0").rstrip(".")

    attributes, children = {"Version": "1.0"}, ""
    for name, values in zip(_XMP_FIELDS, zip(*map(astuple, gain.channels), strict=True), strict=True):
        if len(set(values)) == 1:
            attributes[name] = text(values[0])
        else:
            items = "".join(f"<rdf:li>{text(value)}</rdf:li>" for value in values)
            children += f"<hdrgm:{name}><rdf:Seq>{items}</rdf:Seq></hdrgm:{name}>"
    attributes |= {"HDRCapacityMin": text(gain.base_headroom), "HDRCapacityMax": text(gain.full_headroom)}
    attributes["BaseRenditionIsHDR"] = "False"
    return xmp.merged(None, xmp.description("hdrgm", xmp.GAIN_MAP, attributes, children))
