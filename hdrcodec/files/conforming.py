"""Fits an image's metadata and alpha to the format that it is written in, and names whatever cannot go along."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.errors import check_choice, listed, warn
from hdrcodec.core.image import HdrImage, has_transparency, other_metadata_of, with_metadata, with_pixels
from hdrcodec.core.provenance import COMMENT_KEY, NO_OTHER_METADATA
from hdrcodec.files.exr.attributes import as_exif
from hdrcodec.files.table import Format

_METADATA_WITHIN = 1 << 22


def stripped(image: HdrImage, strip: bool | str) -> HdrImage:
    check_choice("value for strip", strip, (False, True, "gps"))
    if strip == "gps":
        from hdrcodec.core.metadata.gps import exif_without_gps, other_without_gps, xmp_without_gps

        packet = image.xmp and xmp_without_gps(image.xmp)
        return with_metadata(image, exif_without_gps(image.exif), packet, other_without_gps(other_metadata_of(image)))
    return with_metadata(image, None, None, NO_OTHER_METADATA) if strip else image


def conformed(image: HdrImage, format: Format, strip: bool | str = False) -> HdrImage:
    """The image with the metadata and the kind of alpha that `format` holds. It warns of what is lost."""
    image, holds = stripped(image, strip), format.handler.holds
    other, exif = other_metadata_of(image), image.exif
    attributes = [each.name for each in other.attributes]
    if "exif" in holds and "attributes" not in holds:
        exif, converted = as_exif(other.attributes, exif)
        attributes = [name for name in attributes if name not in converted]
    texts = dict.fromkeys("the comment" if key == COMMENT_KEY else f"the text {key}" for key, _ in other.texts)
    present = {
        "exif": exif and "EXIF",
        "xmp": image.xmp and "XMP",
        "iptc": other.iptc and "IPTC",
        "texts": listed(list(texts)),
        "attributes": attributes and f"the EXR attributes {listed(attributes)}",
        "video": other.video and "the motion photo's video",
    }
    if lost := [name for part, name in present.items() if name and part not in holds]:
        warn(f"{format.title} has no place for {listed(lost)}; --strip leaves metadata out without this warning")
    other = other if "video" in holds else replace(other, video=None)
    return with_alpha(with_metadata(image, exif, image.xmp, other), format.handler.premultiplies)


def warn_of_unsupported(image: HdrImage, written: bytes) -> None:
    head = written[:_METADATA_WITHIN]
    if lost := [each.name for each in other_metadata_of(image).unsupported if not (each.start and each.start in head)]:
        warn(f"left out: {listed(list(dict.fromkeys(lost)))}")


def with_alpha(image: HdrImage, premultiplied: bool | None) -> HdrImage:
    """Converts between straight and premultiplied alpha. Nothing changes unless both kinds are known."""
    if image.alpha is None or None in (premultiplied, image.premultiplied) or premultiplied == image.premultiplied:
        return image
    if not has_transparency(image):
        return image
    alpha = image.alpha if image.pixels.ndim == 2 else image.alpha[..., None]
    if not premultiplied and (glowing := int(np.atleast_3d((alpha <= 0) & (image.pixels > 0)).any(axis=2).sum())):
        warn(f"{glowing} pixels give light but have no alpha, and straight alpha hides them; EXR and TIFF show them")
    with np.errstate(over="ignore", invalid="ignore"):
        pixels = image.pixels * alpha if premultiplied else image.pixels / np.where(alpha > 0, alpha, np.float32(1))
    return with_pixels(image, pixels=pixels, premultiplied=premultiplied, integer=False)
