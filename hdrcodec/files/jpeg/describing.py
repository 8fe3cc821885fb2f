"""Gives a JPEG an image's metadata."""

from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.errors import listed, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif_values import says_all_of
from hdrcodec.core.metadata.xmp import portable
from hdrcodec.files.jpeg import metadata
from hdrcodec.files.jpeg.extras import iptc_of, read_extras, with_extras
from hdrcodec.files.jpeg.metadata import exif_of, exif_segments, icc_of, icc_segments, xmp_of, xmp_segments
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.samples import warn_of_alpha


def with_metadata(base: Jpeg, image: HdrImage, strip: bool | str = False) -> Jpeg:
    """A supplied JPEG's own metadata comes before the image's. `strip` applies to the JPEG's."""
    warn_of_alpha(image, "JPEG")
    base = metadata.without_hdr(base)
    if strip == "gps":
        base = with_extras(metadata.without_position(base), read_extras(bytes(base)))
    elif strip:
        return metadata.stripped(base)
    _warn_of_displaced(base, image)
    if image.exif and not exif_of(base) and not icc_of(base):  # that EXIF may name the source's colour space
        base = base.adding(icc_segments(write_profile("rec709", grey=len(base.component_ids) == 1)))
    added = exif_segments(None if exif_of(base) else image.exif) + xmp_segments(None if xmp_of(base) else image.xmp)
    return with_extras(base.adding(added), image._extras)


def _warn_of_displaced(base: Jpeg, image: HdrImage) -> None:
    exif, packet, iptc = exif_of(base), xmp_of(base), iptc_of(base)
    is_displaced = {
        "EXIF": exif and not says_all_of(exif, image.exif),
        "XMP": packet and portable(image.xmp) not in (None, portable(packet)),
        "IPTC": iptc and image._extras.iptc not in (None, iptc),
    }
    if names := [name for name, lost in is_displaced.items() if lost]:
        warn(f"the base keeps its own {listed(names)}, so the HDR image's was left out")
