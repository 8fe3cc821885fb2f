"""Gives a JPEG an image's metadata."""

from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.image import HdrImage
from hdrcodec.files.jpeg import metadata
from hdrcodec.files.jpeg.extras import read_extras, with_extras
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
    if image.exif and not exif_of(base) and not icc_of(base):  # that EXIF may name the source's colour space
        base = base.adding(icc_segments(write_profile("rec709", grey=len(base.component_ids) == 1)))
    added = exif_segments(None if exif_of(base) else image.exif) + xmp_segments(None if xmp_of(base) else image.xmp)
    return with_extras(base.adding(added), image._extras)
