"""Gain maps in AVIF and HEIC: an ISO 21496-1 `tmap`, or an auxiliary picture with Apple's or Ultra HDR's parameters."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import IccProfile, write_profile
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, with_source_base
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.metadata.gain_map import AppleGain, StandardGain
from hdrcodec.core.metadata.gain_map_formats import read_apple, read_iso, read_xmp
from hdrcodec.files.colour_encoding import Tags, resolve_tags
from hdrcodec.files.handler import Opened, ReadOptions, upright_image
from hdrcodec.files.heif.boxes import XMP_ITEM, Heif, parse_heif
from hdrcodec.files.heif.format import open_heif
from hdrcodec.files.heif.gain_map import private_metadata_in, tone_map_of
from hdrcodec.files.heif.pictures import HeifPicture
from hdrcodec.files.info import ImageInfo, describe_map
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.files.signatures import APPLE_HEIC_MAP, STANDARD_MAP
from hdrcodec.methods.gainmap.applying import apply_map, rounded_codes, with_descending_map
from hdrcodec.methods.gainmap.restoring import Restoration
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata, parse_private_metadata
from hdrcodec.methods.method import MethodReading


@frozen
class _HeifMap:
    picture: HeifPicture
    gain: StandardGain | AppleGain
    metadata_format: str
    other_tags: Tags  # of the rendition that it leads to


def open_heif_map(data: bytes, options: MethodReading) -> Opened | None:
    heif = parse_heif(data)
    base = HeifPicture.primary_of(heif)
    is_hdr = base.tags.transfer in ("pq", "hlg")
    try:
        found = _tmap(heif) or _auxiliary_map(heif)
    except HdrCodecError:
        if not is_hdr or options.headroom is not None:
            raise
        return None  # the image does not need its map
    if found is None or (is_hdr and not found.gain.has_hdr_base):
        return None
    gain = found.gain
    parameters = describe_map(gain, (found.metadata_format,), *found.picture.coded_size, found.picture.channels)
    read_map = partial(_map_codes, found.picture, base, options.limits)
    stated = None if gain.in_base_primaries else found.other_tags.primaries
    other = resolve_tags(Tags(primaries=stated), ReadOptions(), channels=3).primaries if stated else None
    if isinstance(gain, StandardGain) and gain.has_hdr_base:
        return with_descending_map(open_heif(data, options), read_map, gain, other, parameters, options.headroom)
    if options.transfer:  # the caller wants the base as it is
        return None
    encoding = resolve_tags(base.tags, ReadOptions(), channels=3, usual="srgb")
    curve = encoding.transfer.curve if isinstance(encoding.transfer, IccProfile) else ()
    profile, primaries = IccProfile(encoding.primaries, curve), other or encoding.primaries
    private, format = parse_private_metadata(private_metadata_in(heif.item(found.picture.number))), base.kind.lower()
    restoration = Restoration(
        private or PrivateMapMetadata(primaries=primaries), options.headroom is None, gain.full_headroom
    )
    is_reusable = options.headroom is None and found.metadata_format == "iso"

    def decode() -> HdrImage:
        codes, samples = read_map(), base.shown_samples(options.limits)
        picture = SdrPicture(samples.codes(), base.icc or write_profile(encoding.primaries))
        is_plain = samples.bits == 8 and encoding.transfer != "linear"
        colour = np.broadcast_to(samples.colour, picture.samples.shape)
        pixels = picture.samples if is_plain else encoding.light(colour, samples.bits)
        pixels = apply_map(pixels, profile, codes, gain, primaries, options.headroom, -restoration.exposure).whole()
        alpha = None if samples.alpha is None else samples.alpha / np.float32(2**samples.bits - 1)
        image = restoration.restored(
            upright_image(pixels, primaries, 1, alpha, heif.exif, heif.xmp, samples.premultiplied)
        )
        source = replace(restoration.source_base, codes=picture.samples, icc=picture.icc)
        return with_source_base(image, replace(source, file=data, reusable_in=format) if is_reusable else source)

    parameters = restoration.described(parameters) if private else parameters
    layout = *base.shown_size, 1 if restoration.private.is_grey else 3, restoration.private.primaries
    return Opened(
        ImageInfo(format, *layout, method="gainmap", parameters=parameters), decode, lambda: rounded_codes(read_map())
    )


def _tmap(heif: Heif) -> _HeifMap | None:
    if (number := tone_map_of(heif)) is None:
        return None
    item = heif.item(number)
    if item.content[:1] != b"\0":
        raise HdrCodecError("the gain map (`tmap`) is damaged, or of a version that hdrcodec does not know")
    picture = HeifPicture(heif, item.targets(b"dimg")[1])
    return _HeifMap(picture, read_iso(item.content[1:]), "iso", HeifPicture(heif, number).tags)


def _auxiliary_map(heif: Heif) -> _HeifMap | None:
    for kind, number in heif.auxiliaries().items():
        packet = heif.about(number, XMP_ITEM)
        if packet and STANDARD_MAP in packet:
            return _HeifMap(HeifPicture(heif, number), read_xmp(packet), "xmp", Tags())
        if kind == APPLE_HEIC_MAP:
            return _HeifMap(HeifPicture(heif, number), read_apple(packet, heif.exif), "apple", Tags())
    return None


def _map_codes(picture: HeifPicture, base: HeifPicture, limits: Limits) -> Bytes | Floats:
    """Upright, from 0 to 255."""
    check_part("the gain map", picture.coded_size, base.coded_size)
    samples = picture.coded_samples(limits)
    # Some writers crop only the base, and mean the map to follow. Ours covers just what is shown.
    is_cropped_alone = picture.first(b"clap") or private_metadata_in(picture.file.item(picture.number))
    codes = (picture if is_cropped_alone else base).cropped(samples.colour)
    width, height = base.shown_size
    if picture.is_turned:
        codes = picture.turned(codes)
    elif (height - width) * (len(turned := base.turned(codes)) - turned.shape[1]) >= 0:  # some turn only the base
        codes = turned
    return replace(samples, colour=codes).map_codes()
