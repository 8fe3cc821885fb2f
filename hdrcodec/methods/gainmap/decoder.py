"""Opens gain-map files: JPEG, AVIF, HEIC and JPEG XL."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import IccProfile, read_profile, write_profile
from hdrcodec.core.deferring import deferred
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage, with_source_base
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.metadata.exif import orientation_of, upright, upright_size
from hdrcodec.core.metadata.gain_map import StandardGain
from hdrcodec.core.resizing import Region, is_too_sharp_to_halve, resized, resized_light, srgb_codes
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.colour_encoding import icc_tags
from hdrcodec.files.handler import Opened, Resized, upright_image
from hdrcodec.files.info import GainMapParameters, ImageInfo, describe_map
from hdrcodec.files.jpeg.gain_map import GainMap, find_map
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, with_implied_profile, xmp_of
from hdrcodec.files.jpeg.reader import has_restarts, is_420, read_halved, read_rgb, read_rgb_with_repeated_chroma
from hdrcodec.files.jpeg.segments import COMMENT, Jpeg, parse_jpeg
from hdrcodec.files.signatures import APP1, STANDARD_MAP, XMP
from hdrcodec.methods.gainmap.applying import MappedRows, apply_map, with_descending_map
from hdrcodec.methods.gainmap.restoring import Restoration
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata, private_metadata_of
from hdrcodec.methods.method import FoundFile, MethodReading

_OTHER_OPENERS: dict[str, Callable[[bytes, MethodReading], Opened | None]] = {
    **dict.fromkeys(("avif", "heic"), deferred("methods.gainmap.heif", "open_heif_map")),
    "jxl": deferred("methods.gainmap.jxl", "open_jxl_map"),
}


def open_gainmap(found: FoundFile, options: MethodReading) -> Opened | None:
    if found.format.name != "jpeg":
        opener = _OTHER_OPENERS.get(found.format.name)
        return opener(found.data, options) if opener else None
    base = (found.with_header and found.with_header.jpeg) or parse_jpeg(found.data)
    if (gain_map := find_map(found.data, base)) is None:
        return None
    if isinstance(gain_map.gain, StandardGain) and gain_map.gain.has_hdr_base:
        return _open_hdr_base(found, base, gain_map, gain_map.gain, options)
    return _open_sdr_base(found.data, with_implied_profile(base), gain_map, options)


def _open_hdr_base(file: FoundFile, base: Jpeg, found: GainMap, gain: StandardGain, options: MethodReading) -> Opened:
    if not options.transfer and icc_tags(icc_of(base)).transfer not in ("pq", "hlg"):
        raise HdrCodecError(
            "the gain map leads from an HDR base down to SDR, but the base does not state its transfer; "
            "--transfer says what it is"
        )

    def read_map() -> Bytes:
        return upright(_map_codes(found.picture, base, options.limits), orientation_of(exif_of(base)))

    other = None if gain.in_base_primaries else read_profile(icc_of(found.picture)).primaries
    opened = file.format.handler.open(file.data, options)
    return with_descending_map(opened, read_map, gain, other, _describe(found), options.headroom)


def _open_sdr_base(data: bytes, base: Jpeg, found: GainMap, options: MethodReading) -> Opened:
    profile, orientation = read_profile(icc_of(base)), orientation_of(exif_of(base))
    hdr_primaries = read_profile(icc_of(found.picture)).primaries if icc_of(found.picture) else profile.primaries
    primaries = profile.primaries if found.gain.in_base_primaries else hdr_primaries
    private = private_metadata_of(found.picture) or PrivateMapMetadata(primaries=hdr_primaries)
    is_ours = private_metadata_of(found.picture) is not None
    _check_shapes(base, found.picture, options, is_ours=is_ours)
    is_rewritten = not is_ours and _was_rewritten(base, profile)
    # libultrahdr repeats chroma samples, and the maps that it and we make allow for that.
    repeat_chroma = is_ours or found.picture.find(COMMENT, b"Source: google libuhdr")

    read_base = read_rgb_with_repeated_chroma if repeat_chroma and is_420(base) else read_rgb
    read_whole, read_half = (
        partial(read_base, base, options.limits),
        partial(read_halved, base, options.limits, as_rgb=True),
    )
    read_map = partial(_map_codes, found.picture, base, options.limits)

    is_full_strength = options.headroom is None
    restoration = Restoration(private, is_full_strength, found.gain.full_headroom)
    source = restoration.source_base

    def apply(samples: Bytes, codes: Bytes) -> MappedRows:
        return apply_map(samples, profile, codes, found.gain, primaries, options.headroom, -restoration.exposure)

    def together(*jobs: Callable[[], Bytes]) -> list[Bytes]:
        # A picture that has bands keeps the cores busy by itself.
        return [job() for job in jobs] if has_restarts(base) else in_parallel(lambda job: job(), jobs)

    def image_of(pixels: Floats) -> HdrImage:
        if private.screen_only and is_full_strength:
            options.accept_approximate(
                "the file has lost its hdrcodec header, so this is only its display rendition: "
                "highlights are clipped, and colours are less exact"
            )
        if is_rewritten:
            options.accept_approximate(
                "another program has rewritten this hdrcodec file, so this is only its display rendition: "
                "highlights may be clipped, the scale may differ, and the gain map may not fit the picture"
            )
        return restoration.restored(upright_image(pixels, primaries, orientation, None, exif_of(base), xmp_of(base)))

    def decode() -> HdrImage:
        kept = replace(source, file=data, reusable_in="jpeg" if is_full_strength and not private.screen_only else None)
        return with_source_base(image_of(apply(*together(read_whole, read_map)).whole()), kept)

    def decode_resized(region: Region) -> Resized:
        region = region.as_stored((base.width, base.height), orientation)
        # Where base and map vary together, the product of their means is less than the mean of their product.
        is_halved = region.is_worth_halving and found.picture.width <= -(-base.width // 2)
        samples, codes = together(read_half if is_halved else read_whole, read_map)
        rows = apply(samples, codes)
        if is_halved and is_too_sharp_to_halve(rows):
            rows = apply(samples := read_whole(), codes)
        elif is_halved:
            region = region.halved()
        return Resized(
            image_of(resized(rows, region)),
            replace(source, icc=icc_of(base)),
            lambda: upright(srgb_codes(resized_light(samples, region)), orientation),
        )

    parameters = restoration.described(_describe(found)) if is_ours else _describe(found)
    grey = (
        private.is_grey or len(base.component_ids) == len(found.picture.component_ids) == len(found.gain.offsets()) == 1
    )
    size = upright_size(base.width, base.height, orientation)
    info = ImageInfo("jpeg", *size, 1 if grey else 3, private.primaries, method="gainmap", parameters=parameters)
    info = replace(info, is_approximate=private.screen_only or is_rewritten)
    return Opened(info, decode, lambda: upright(read_map(), orientation), decode_resized)


def _map_codes(picture: Jpeg, base: Jpeg, limits: Limits) -> Bytes:
    check_part("the gain map", (picture.width, picture.height), (base.width, base.height))
    return read_rgb(picture, limits)


def _describe(found: GainMap) -> GainMapParameters:
    picture = found.picture
    return describe_map(found.gain, found.metadata_formats, picture.width, picture.height, len(picture.component_ids))


def _was_rewritten(base: Jpeg, profile: IccProfile) -> bool:
    """libvips keeps our ICC profile and the map, but neither our metadata nor the XMP with which we announce a map."""
    has_our_profile = icc_of(base) == write_profile(profile.primaries, grey=len(base.component_ids) == 1)
    return has_our_profile and STANDARD_MAP not in b"".join(base.find(APP1, XMP))


def _check_shapes(base: Jpeg, picture: Jpeg, options: MethodReading, *, is_ours: bool) -> None:
    """Other writers may stretch a map of any shape over the base. Ours has the base's, unless that was changed."""
    across, down = picture.width / max(base.width, 1), picture.height / max(base.height, 1)
    if (abs(across - down) - 0.05 * max(across, down)) * min(base.width, base.height) <= 1:
        return
    shapes = f"it is {base.width}x{base.height}, but its gain map has the shape of {picture.width}x{picture.height}"
    if is_ours:
        raise HdrCodecError(f"the picture was changed after it was encoded: {shapes}")
    options.accept_approximate(f"the picture may have been cropped: {shapes}, and was stretched over it")


def with_screen_map(opened: Opened, found: FoundFile, options: MethodReading) -> Opened:
    """Adds any screen map to an opened file that has our header. The image decodes even if that map is damaged."""
    try:
        screen = open_gainmap(found, options)
    except HdrCodecError as error:
        if options.headroom is not None:
            raise
        # Programs that rewrite a JPEG drop what follows it, which is not damage.
        if len(found.data) > parse_jpeg(found.data).size:
            warn(f"the map for HDR screens is damaged or truncated, but the HDR image is whole ({error.args[0]})")
        screen = None
    if screen is None or not isinstance(screen.info.parameters, GainMapParameters):
        return opened
    info = replace(opened.info, screen_map=replace(screen.info.parameters, look=None, screen_only=None))
    return replace(opened if options.headroom is None else screen, info=info, gain_map=screen.gain_map)
