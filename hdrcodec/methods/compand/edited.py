"""Opens a natural base that another program has changed, by the tag in its ICC profile."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Bytes, Doubles, FineCodes, Floats
from hdrcodec.core.colour.icc import SRGB, write_profile
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.image import HdrImage, with_pixels, with_source_base
from hdrcodec.core.kernels.pointwise import look_up
from hdrcodec.core.provenance import SourceBase
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import Opened, ReadOptions
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING
from hdrcodec.files.profile_tag import with_tag
from hdrcodec.methods.compand.added_white import find_added_white
from hdrcodec.methods.compand.expansion_tag import ExpansionTag, unpack_expansion_tag
from hdrcodec.methods.compand.natural_expander import expand_natural
from hdrcodec.methods.compand.records import NATURAL_RECORD
from hdrcodec.methods.method import FoundFile, MethodReading

_APPROXIMATE = "another program has changed the picture, so its HDR is recovered only approximately"
_FINE = 16  # steps in a code
_ROOTS = np.linspace(0, 1, 8193)
_FINE_CODES = (255 * _FINE * linear_to_srgb(_ROOTS**2) + 0.5).astype(np.float32)
_MID_GREY_CODE = 118
# The most pixels that can be far above the highlights, as a fraction of the whole scene and of the edited picture.
_LIGHTS_IN_SCENE, _LIGHTS_IN_PICTURE = 0.0015, 0.03
_FADING_DESATURATION = 0.25  # from this amount, a base has no pure colour at full brightness
_LARGEST = 2.0**120


def open_edited(found: FoundFile, contents: bytes, options: MethodReading) -> Opened:
    """`contents` are those of the tag."""
    handler = found.format.handler
    tag = unpack_expansion_tag(contents)
    picture = handler.open(found.data, ReadOptions(transfer="srgb", primaries="rec709", limits=options.limits))
    size = picture.info.width, picture.info.height, picture.info.channels
    parameters = NATURAL_RECORD.describe(tag.natural)
    info = ImageInfo(
        picture.info.format, *size, tag.primaries, method="compand", parameters=parameters, is_approximate=True
    )

    def decode() -> HdrImage:
        options.accept_approximate(_APPROXIMATE)
        shown = picture.decode()
        fine = _fine_codes(shown)
        codes = ((fine + _FINE // 2) // _FINE).astype(np.uint8)
        base = SourceBase(file=found.data, is_expandable=True, exposure=tag.exposure)
        if found.format.name != "jpeg":  # only a JPEG is kept whole
            profile = with_tag(write_profile("rec709", grey=codes.shape[2] == 1), contents)
            base = replace(base, file=b"", codes=codes, icc=profile)
        pixels = _expanded(fine, codes, tag)
        return with_source_base(with_pixels(shown, pixels=pixels, primaries=tag.primaries), base)

    return Opened(info, decode)


def _fine_codes(shown: HdrImage) -> FineCodes:
    """The file's own samples again, from the light that its handler gave."""
    light = np.atleast_3d(shown.pixels)
    codes = np.empty(light.shape, np.uint16)

    def fill(top: int, bottom: int) -> None:
        if shown.premultiplied and shown.alpha is not None:  # the handler took alpha off the signal, and onto the light
            cover = np.where(shown.alpha[top:bottom] > 0, shown.alpha[top:bottom], 1)[..., None]
            signal = linear_to_srgb(light[top:bottom] / cover) * cover
            codes[top:bottom] = np.rint(255 * _FINE * np.fmin(np.fmax(signal, 0), 1))
        else:
            codes[top:bottom] = look_up(np.sqrt(np.fmin(np.fmax(light[top:bottom], 0), 1)), _FINE_CODES, 0, 1)

    over_strips(fill, *light.shape[:2])
    return codes


def _expanded(fine: FineCodes, codes: Bytes, tag: ExpansionTag) -> Floats:
    """Overwrites `fine`."""
    height, width, channels = codes.shape
    fades_to_white = tag.natural.tone_map.desaturation.amount >= _FADING_DESATURATION
    added = find_added_white(codes, with_pure_colours=fades_to_white)
    fine[added.drawn] = _MID_GREY_CODE * _FINE  # or the subbands would darken what lies beside it
    space = LogSpace(tag.primaries, 1.0, 0.0, (tag.low,) * channels, (tag.high,) * channels)
    pixels = expand_natural(lambda: ArrayRows(fine), tag.natural, space, NO_SMOOTHING)

    def count_lights(top: int, bottom: int) -> int:
        return int(np.count_nonzero((_norms(pixels[top:bottom]) > 2 * tag.highlights) & ~added.fringe[top:bottom]))

    # So many lights were not in the scene: the picture was brightened or sharpened, or something pale was drawn on it.
    most_lights = min(_LIGHTS_IN_SCENE * max(tag.pixel_count, height * width), _LIGHTS_IN_PICTURE * height * width)
    is_brightened = sum(over_strips(count_lights, height, width)) > most_lights
    white = min(2.0**-tag.exposure, _LARGEST)
    to_pixels = white * (conversion("rec709", tag.primaries).T if channels == 3 else np.eye(1))

    def limit(top: int, bottom: int) -> None:
        rows = slice(top, bottom)
        strip, is_doubtful = pixels[rows], added.doubtful[rows] | is_brightened
        if is_doubtful.any():
            ceilings = np.select([added.fringe[rows], is_doubtful], [white, max(tag.highlights, white)], np.inf)
            strip *= np.minimum(ceilings / np.maximum(_norms(strip), 1e-60), 1)[..., None]
            strip[added.drawn[rows]] = SRGB.light_table[codes[rows][added.drawn[rows]]] @ to_pixels
        strip += np.float32(tag.origin)

    over_strips(limit, height, width)
    return pixels


def _norms(pixels: Floats) -> Doubles:
    return np.asarray(np.sqrt(np.einsum("ijk,ijk->ij", pixels, pixels, dtype=np.float64) / pixels.shape[2]))
