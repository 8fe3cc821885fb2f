"""Coordinates in text, such as keywords, captions and comments, and the names of fields that hold them."""

import re

from hdrcodec.core.errors import warn

# Drones and others use namespaces of their own, so these names count in any.
_NAME = re.compile(
    r"(?i:gps|(?<!ISOSpeed)latitude|longt?itude|altitude|lat_?lo?ng?|geo_?(?:hash|pos|point|coord)|(?:ea|we)stings?$)"
    r"|(?i:(?:north|south)ings?$|verbatimCoordinates|footprintWKT|iso6709|mgrs|plus_?code)"
    r"|(?i:(?:^|[\W_]|site|obs)(?:lat|lon|lng)$|(?:^|geo:|site|obs)long$|^coordinates$)|[a-z\d](?:Lat|Lon|Lng)$"
)
_DEGREES = r"(?:\xc2?[\xb0\xba]|&\#176;|&\#xB0;|\ ?deg\b)"  # in UTF-8, in Latin-1, or escaped
_MARK = r"""(?:''|['"]|\xe2\x80[\x99\x9d\xb2\xb3]|&(?:apos|quot|\#3[49]|\#x2[27]);)"""
_NUMBER = r"\d{1,3}(?:[.,]\d{1,20})?"
_SIDE = r"(?:\ ?[NSEW]\b)"
_DECIMAL = r"[-+]?\d{1,4}\.\d{3,20}"
_LABEL = r"(?i:latitude|longt?itude|(?<![a-z])(?:m|gps|site)?(?:lat|lon|lng|long(?=\ ?[:=.\"]|\ -?\d+\.\d{3})))"
_FORMS = (
    r"(?i:\bgeo:(?:lat|lon|lng|alt|ele|point|pos|coord|hash)\w{0,16}\ ?=\ ?[-+\w.,]{1,48})",  # a machine tag
    r"(?i:\bgeo:[-+]?\d[-+.,\d]{2,64})",  # RFC 5870
    r"\$G[A-Z](?:GGA|RMC|GLL|GNS),[-\w.,*]{0,120}",  # NMEA
    r"[-+]\d\d(?:\d\d){0,2}(?:\.\d{1,12})?[-+]\d{3}[-+.\dA-Z_:]{0,48}/",  # ISO 6709
    r"[-+]\d\d(?:\d\d){0,2}\.\d{2,12}[-+]\d{3,7}\.\d{2}[-+.\d]{0,24}",  # the same without its end
    rf"(?:\b[NSEW]\ ?|-)?(?<!\d)\d{{1,3}}{_DEGREES}\ ?{_NUMBER}(?:{_MARK}(?:\ ?{_NUMBER}{_MARK}?)?{_SIDE}?|{_SIDE})",
    rf"\b[NSEW]\ ?\d{{1,3}}(?:(?:{_DEGREES}\ ?|\ )\d\d?|(?=\.\d{{4}}))\.\d{{3,20}}{_DEGREES}?",  # N 48.8583, N48 51.498
    r"\b[NS]\ ?\d\d?\.\d{2,3}[,\ ]{1,2}[EW]\ ?\d{1,3}\.\d{2,3}",  # a pair of those with fewer digits
    rf"(?<![\d.,])\d{{1,3}}[d\ :]\ ?\d\d?[m\ :]\ ?\d\d?(?:[.,]\d{{1,20}})?s?{_SIDE}",  # 48 51 29 N, or 48d51m29sN
    r"(?<![\d.,])[-+]?\d\d?,\d{4,20}(?:\ ?[,;/]\ |[;/\ ])[-+]?\d{1,3},\d{4,20}",  # with decimal commas
    rf"(?<![\d.])(?:\d{{1,3}}[,\ ]){{0,2}}\d{{1,3}}\.\d{{3,20}}{_DEGREES}?{_SIDE}",  # 48.858 N
    r"(?<![\d.])\d{1,3},\d\d?[.,]\d{1,20}[NSEW]\b",  # as in XMP
    r"(?i:gps\ ?(?:dest)?(?:lat|lon|alt|pos|coord))\w{0,16}\ ?[:=]\ ?[-+]?\d(?:[-+/.,\ ]{0,2}\d){0,64}",
    rf"{_LABEL}(?:{_MARK}|[\ :=.>]){{1,6}}[-+]?\d{{1,3}}[.,]\d{{2,20}}{_DEGREES}?{_SIDE}?",
    rf"(?<![\d.])(?P<numbers>{_DECIMAL}{_DEGREES}?(?:(?:\ ?[,;/]\ ?|\ |%2C){_DECIMAL}{_DEGREES}?)+)",
)
_COORDINATES = re.compile("|".join(_FORMS).encode())
_PRINTABLE = re.compile(rb"(?:[ -~]|\xc2\xb0){12,}")
_JPEG_METADATA = re.compile(rb"(?s)\xff[\xe1\xed](..)(?=Exif\0|http://ns\.adobe\.com/|Photoshop 3)")


def names_a_position(name: str) -> bool:
    return _NAME.search(name) is not None


def text_without_gps(text: bytes) -> bytes:
    """Empty if nothing but punctuation is left."""
    rest = _COORDINATES.sub(lambda found: b"" if _is_position(found) else found[0], text)
    return text if rest == text else rest.strip() if rest.strip(b" \t\r\n\0,;/()") else b""


def blanked(text: bytes) -> bytes:
    """With spaces in place of coordinates, so that the length stays."""
    return _COORDINATES.sub(lambda found: b" " * len(found[0]) if _is_position(found) else found[0], text)


def blanked_binary(data: bytes) -> bytes:
    """Data of unknown layout, at the same length, without coordinates in its text or metadata in its JPEG pictures."""
    return _PRINTABLE.sub(lambda found: blanked(found[0]), without_jpeg_metadata(data))


def without_jpeg_metadata(data: bytes) -> bytes:
    """A thumbnail or a preview may have a copy of its picture's EXIF. Such segments are filled with zeros."""
    body = bytearray(data)
    for found in _JPEG_METADATA.finditer(data):
        payload = slice(found.end(), found.start(1) + int.from_bytes(found[1]))
        body[payload] = bytes(len(body[payload]))
    return bytes(body)


def warn_of_dropping(what: str) -> None:
    warn(f"{what} may hold a GPS location, and was left out")


def _is_position(found: re.Match[bytes]) -> bool:
    """Bare numbers count only as two angles, and perhaps a height. Other lists are matrices, colours and such."""
    if not found["numbers"]:
        return True
    sizes = [abs(float(number)) for number in re.findall(_DECIMAL.encode(), found[0].replace(b"%2C", b","))]
    could_be = len(sizes) <= 3 and min(sizes[:2]) <= 90 and 2 <= max(sizes[:2]) <= 180
    if could_be:
        warn_of_dropping("a list of bare numbers in a text")
    return could_be
