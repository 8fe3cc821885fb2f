"""AVIF and HEIC as formats: a PQ or HLG signal, or a container for a gain map. HEIC needs the `heif` extra."""

from dataclasses import replace
from functools import partial

from hdrcodec.core.colour.cicp import HDR_TRANSFERS, TRANSFERS_BY_CODE
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.files.colour_encoding import resolve_tags
from hdrcodec.files.handler import Container, Handler, Opened, ReadOptions, SideData
from hdrcodec.files.hdr_signal import SIGNAL_PRIMARIES
from hdrcodec.files.heif.boxes import ALPHA_TYPES, EXIF_ITEM, IPTC_ITEM, XMP_ITEM, Heif, parse_heif
from hdrcodec.files.heif.gain_map import HeifGainMap, with_gain_map
from hdrcodec.files.heif.pictures import HeifPicture
from hdrcodec.files.heif.writing import pack_with_metadata, write_signal
from hdrcodec.files.jpeg.appended import video_in
from hdrcodec.files.sdr import CodedBase
from hdrcodec.files.signatures import is_heif

_VIDEO_BOXES = (b"mpvd", b"sefd")  # of a motion photo: Google's, and Samsung's
_C2PA_BOX = b"uuid" + bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
_ITEM_NAMES = {b"rgan": "the regions of interest"}
_PICTURES = (b"av01", b"hvc1", b"grid")


def open_heif(data: bytes, options: ReadOptions) -> Opened:
    heif = parse_heif(data)
    picture = HeifPicture.primary_of(heif)
    encoding = resolve_tags(picture.tags, options, channels=picture.channels, usual="srgb")
    if not (encoding.is_hdr_signal or options.transfer):
        _refuse(picture, is_linear=encoding.transfer == "linear")

    def decode() -> HdrImage:
        samples = picture.shown_samples(options.limits)
        # The boxes have turned the picture already; an EXIF orientation only repeats them.
        return replace(encoding, premultiplied=samples.premultiplied).image(
            samples.colour, samples.bits, alpha=samples.alpha, exif=heif.exif, xmp=heif.xmp
        )

    return Opened(encoding.info(picture.kind.lower(), *picture.shown_size, picture.channels), decode)


def _refuse(picture: HeifPicture, *, is_linear: bool) -> None:
    maps = [name.decode("latin-1") for name in picture.file.auxiliaries() if b"gain" in name.lower()]
    if maps or any(item.kind == b"tmap" for item in picture.file.items.values()):
        kind = next(iter(maps), "a tmap of another picture")
        raise HdrCodecError(f"the {picture.kind} file has a gain map of a kind that hdrcodec cannot apply ({kind})")
    kind = "linear" if is_linear else "plain SDR"
    raise HdrCodecError(f"a {kind} {picture.kind}: it holds no HDR data; --transfer reads it as it is")


def _find_other_metadata(data: bytes) -> OtherMetadata:
    heif = parse_heif(data)
    kinds = (name for name in heif.auxiliaries() if name not in ALPHA_TYPES and b"gain" not in name.lower())
    unsupported = [UnsupportedMetadata("auxiliary pictures, such as depth or mattes") for _ in kinds]
    parts = {target for item in heif.items.values() for target in item.targets(b"dimg")} | {heif.primary}
    others = (item for number, item in heif.items.items() if item.kind in _PICTURES and number not in parts)
    if b"avis" in heif.brands or any(not (item.targets(b"auxl") or item.targets(b"thmb")) for item in others):
        unsupported.append(UnsupportedMetadata("the file's other pictures"))
    unsupported += _unread_metadata(heif, data)
    videos = (video_in(data, at) for kind in _VIDEO_BOXES if (at := data.find(kind)) > 0)
    iptc, video = heif.about(heif.primary, IPTC_ITEM), next(filter(None, videos), None)
    return OtherMetadata(iptc=iptc, video=video, unsupported=tuple(unsupported))


def _unread_metadata(heif: Heif, data: bytes) -> list[UnsupportedMetadata]:
    kinds = {item.kind for item in heif.items.values() if heif.primary in item.targets(b"cdsc")}
    # Apple keeps its apps' private settings in `uri ` items, as it does in a maker note.
    unread = sorted(kinds - {EXIF_ITEM, XMP_ITEM, IPTC_ITEM, b"uri "})
    names = [_ITEM_NAMES.get(kind, f"metadata of the type {kind.decode('latin-1')!r}") for kind in unread]
    return list(map(UnsupportedMetadata, names + ["the content credentials"] * (_C2PA_BOX in data)))


def _find_profile(data: bytes) -> bytes | None:
    picture = HeifPicture.primary_of(parse_heif(data))
    points = picture.code_points
    return None if points and TRANSFERS_BY_CODE.get(points[1]) in HDR_TRANSFERS else picture.icc


def _assemble(base: CodedBase, side: SideData, image: HdrImage, strip: bool | str) -> bytes:
    """The base brings no metadata of its own for `strip` to remove."""
    assert base.heif is not None
    heif = base.heif
    if isinstance(side.gain_map, HeifGainMap):  # a base that is copied has its map already
        heif = with_gain_map(heif, side.gain_map, (base.samples.width, base.samples.height))
    return pack_with_metadata(heif, image)


def _handler(codec: str, most_side: int) -> Handler:
    """One reader serves both formats, and tells them apart by their boxes."""
    return Handler(
        recognises=is_heif,
        open=open_heif,
        write=partial(write_signal, codec),
        writes_signal=True,
        takes_quality=True,
        find_other_metadata=_find_other_metadata,
        find_profile=_find_profile,
        primaries=SIGNAL_PRIMARIES,
        holds=("exif", "xmp", "iptc"),
        premultiplies=False,
        container=Container(codec=codec, most_side=most_side, holds_gain_map=True, assemble=_assemble),
    )


AVIF, HEIC = _handler("av1", 32_768), _handler("hevc", 16_384)  # the sides that their libraries read
