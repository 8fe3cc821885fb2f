"""The bytes by which HDR data is recognised. The plugins load only this until they meet some."""

IDENTIFIER = b"hdrcodec\0"
PRIVATE_MAP_METADATA = b"hdrcodec-source\0"
PROFILE_TAG_START = b"data\0\0\0\0\0\0\0\1" + IDENTIFIER  # ICC's type for binary data
JPEG_MAGIC = b"\xff\xd8\xff"
PNG_MAGIC = b"\x89PNG\r\n\x1a\n"
JXL_CODESTREAM, JXL_CONTAINER = b"\xff\x0a", b"\0\0\0\x0cJXL \r\n\x87\n"
TIFF_MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
APP0, APP1, APP2, APP9, APP14, SOS = 0xE0, 0xE1, 0xE2, 0xE9, 0xEE, 0xDA
HEADER_TAG, ICC_TAG = 65300, 34675
XMP = b"http://ns.adobe.com/xap/1.0/\0"
ICC = b"ICC_PROFILE\0"
MPF = b"MPF\0"
ISO = b"urn:iso:std:iso:ts:21496:-1\0"
STANDARD_MAP = b"http://ns.adobe.com/hdr-gain-map/1.0/"
APPLE_JPEG_MAP = b"http://ns.apple.com/HDRGainMap/1.0/"
APPLE_HEIC_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
PILLOW_KEY = "hdrcodec"  # in the `info` of a Pillow image that has HDR, which Pillow hands on to edited copies
CANON_RAW_BRAND = b"crx "
_FIRST_ATOMS = (b"moov", b"mdat", b"wide", b"free", b"skip", b"pnot")  # QuickTime needs no `ftyp`


def is_video(start: bytes) -> bool:
    """Matroska, MP4, QuickTime or an MPEG transport stream."""
    if b"GGGG" in (start[0:752:188], start[4:768:192]):  # each packet's sync byte; AVCHD puts a time before it
        return True
    if start[4:8] == b"ftyp":
        return not is_heif(start) and start[8:12] != CANON_RAW_BRAND
    return start.startswith(b"\x1a\x45\xdf\xa3") or start[4:8] in _FIRST_ATOMS


def is_heif(data: bytes) -> bool:
    return data[4:8] == b"ftyp" and any(brand in data[8:64] for brand in (b"mif1", b"avif", b"heic", b"heix"))


def is_jxl(data: bytes) -> bool:
    return data.startswith((JXL_CODESTREAM, JXL_CONTAINER))


def is_webp(data: bytes) -> bool:
    return data.startswith(b"RIFF") and data[8:12] == b"WEBP"
