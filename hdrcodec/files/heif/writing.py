"""Writes AVIF and HEIC files: a PQ or HLG signal, and any file's metadata."""

import struct
from dataclasses import replace

import numpy as np

from hdrcodec.core.colour.cicp import REC2020_MATRIX
from hdrcodec.core.image import HdrImage, other_metadata_of
from hdrcodec.core.metadata.exif import PREFIX
from hdrcodec.files.hdr_signal import PQ_SIGNAL, HdrSignal, content_light_level
from hdrcodec.files.heif.boxes import EXIF_ITEM, IPTC_ITEM, XMP_ITEM, Heif, Item, Property, pack_heif
from hdrcodec.files.heif.coding import CODECS, HeifCoding, level_for
from hdrcodec.files.samples import with_integer_alpha

_NEARLY_LOSSLESS = {"av1": (95, 12), "hevc": (90, 10)}  # a level, and bits
_LEVELS = {"av1": (10, 20, 35, 48, 62, 72, 82, 90, 97), "hevc": (20, 26, 34, 42, 50, 56, 63, 70, 88)}
_WEB_BITS = 10


def write_signal(codec: str, image: HdrImage, signal: HdrSignal = PQ_SIGNAL) -> bytes:
    fitted, (level, bits) = signal.fit(image), _NEARLY_LOSSLESS[codec]
    coding = HeifCoding(level=level, bits=bits, code_points=(*fitted.code_points, REC2020_MATRIX))
    if signal.quality is not None:
        level, is_subsampled = (
            level_for(signal.quality, _LEVELS[codec]),
            signal.quality <= CODECS[codec].subsampled_up_to,
        )
        coding = replace(coding, level=level, bits=_WEB_BITS, is_subsampled=is_subsampled)
    colour = np.broadcast_to(fitted.codes(coding.bits), (*image.pixels.shape[:2], 3))
    heif = CODECS[codec].code(with_integer_alpha(colour, image, coding.bits), coding)
    if signal.transfer == "pq":  # HLG has no absolute light
        levels = (int(np.ceil(nits)) for nits in content_light_level(fitted.light))
        heif = heif.with_property(Property(b"clli", struct.pack(">HH", *levels)))
    return pack_with_metadata(heif, image)


def pack_with_metadata(heif: Heif, image: HdrImage) -> bytes:
    return pack_heif(with_metadata_items(heif, image.exif, image.xmp, other_metadata_of(image).iptc))


def with_metadata_items(heif: Heif, exif: bytes | None, xmp: bytes | None, iptc: bytes | None) -> Heif:
    """In place of any that the primary picture has."""
    contents = {EXIF_ITEM: exif and bytes(4) + exif.removeprefix(PREFIX), XMP_ITEM: xmp, IPTC_ITEM: iptc}
    about = ((b"cdsc", (heif.primary,)),)
    kept = {
        n: item for n, item in heif.items.items() if not (item.kind in contents and heif.describes(item, heif.primary))
    }
    added = (Item(kind, extents=(memoryview(body),), references=about) for kind, body in contents.items() if body)
    return replace(heif, items=kept | dict(enumerate(added, max(heif.items) + 1)))
