"""Removes the GPS location from metadata. The bytes that held it are overwritten, not merely unlisted.

What cannot be searched for a location is left out, with a warning.
"""

from hdrcodec.core.metadata.gps.exif import exif_without_gps
from hdrcodec.core.metadata.gps.other import other_without_gps, tags_without_gps
from hdrcodec.core.metadata.gps.xmp import xmp_without_gps

__all__ = ["exif_without_gps", "other_without_gps", "tags_without_gps", "xmp_without_gps"]
