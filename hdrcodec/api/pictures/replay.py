"""Gives a Pillow image's present HDR, by replaying its history."""

import io
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from hdrcodec.api.opening import open_source
from hdrcodec.api.pictures.framing import Framing, weighted
from hdrcodec.api.pictures.history import (
    GREY_MODES,
    History,
    OpenedFile,
    Step,
    history_of,
    is_as_recorded,
    without_history,
)
from hdrcodec.api.pictures.mixing import CannotFollowError, Renditions, after_drawing, after_filtering
from hdrcodec.api.pictures.steps import alpha_of, on_both, on_picture
from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import IccProfile, adobe_profile, read_profile
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.errors import HdrCodecError, OptionError, error_context, warn, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, provenance_of, with_provenance, with_source_base
from hdrcodec.core.metadata.exif import for_new_picture, orientation_of, upright, upright_size
from hdrcodec.core.metadata.exif_values import says_adobe_rgb
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.provenance import SourceBase
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.conforming import with_alpha
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.profile_tag import without_tag
from hdrcodec.files.sdr import CodedBase
from hdrcodec.files.signatures import PILLOW_KEY
from hdrcodec.methods.maps.screen import exposure_for


@frozen(kw_only=True)
class _Scene:
    """How a file's HDR image relates to the light that a screen shows."""

    primaries: Primaries
    integer: bool
    is_display_referred: bool
    has_base: bool  # False for PQ and HLG, whose picture is only their signal cut to 8 bits
    icc: bytes | None
    profile: IccProfile
    exposure: float


@frozen
class PresentHdr:
    """Its pixels are turned as the picture's are, whatever the picture's EXIF says."""

    image: HdrImage
    icc: bytes | None  # the picture's, without our tag
    exposure: float
    has_base: bool


def read_picture(picture: Image.Image, **options: Any) -> HdrImage:
    """Upright, with the picture as its source base. `options` are those of `open_source`."""
    if (history := history_of(picture)) is None:
        raise HdrCodecError("this Pillow image has no HDR; call hdrcodec.register() before opening its file")
    if options.get("preview"):
        raise OptionError("preview applies to a file, not to a Pillow image")
    with error_context(history.file.name):
        present, exif = present_hdr(picture, history, None, options), picture.info.get("exif")
    orientation, image = orientation_of(exif), present.image
    image = replace(
        image,
        pixels=upright(image.pixels, orientation),
        alpha=None if image.alpha is None else upright(image.alpha, orientation),
        exif=for_new_picture(exif, *upright_size(*picture.size, orientation)),
        xmp=picture.info.get("xmp"),
    )
    base = SourceBase(codes=upright(codes_of(picture), orientation), icc=present.icc, exposure=present.exposure)
    return with_source_base(image, base) if present.has_base else image


def present_hdr(picture: Image.Image, history: History, icc: bytes | None, options: dict[str, Any]) -> PresentHdr:
    """`icc` is a profile that the picture is about to be given."""
    replay = _Replay(history.file, options)
    light, scene = replay.present(picture, history).light, replay.scene
    if scene is None:
        raise CannotFollowError(replay.obstacles[0] if replay.obstacles else "nothing of the HDR picture is left")
    for obstacle in dict.fromkeys(replay.obstacles):
        warn(f"a pasted part has lost its HDR, because {obstacle}")
    icc = icc or picture.info.get("icc_profile") or scene.icc
    shown = read_profile(icc).primaries if scene.has_base and icc != scene.icc else scene.profile.primaries
    if picture.mode in GREY_MODES:
        pixels = light[..., 1] * np.float32(2**-scene.exposure)
    else:
        pixels = _converted(light, shown, scene.primaries, -scene.exposure)
    pixels = np.rint(pixels) if scene.integer else pixels
    alpha = alpha_of(without_history(picture)) if picture.has_transparency_data else None
    image = HdrImage(pixels, scene.primaries, alpha=alpha, premultiplied=False, integer=scene.integer)
    image = with_provenance(image, is_display_referred=scene.is_display_referred)
    return PresentHdr(image, icc and without_tag(icc), scene.exposure, scene.has_base)


def codes_of(picture: Image.Image) -> Bytes:
    """Height x width x 3, or x 1 for grey."""
    return np.atleast_3d(np.asarray(without_history(picture).convert("L" if picture.mode in GREY_MODES else "RGB")))


class _Replay:
    def __init__(self, file: OpenedFile, options: dict[str, Any]) -> None:
        self._file, self._options = file, options
        self._last_decoded: tuple[OpenedFile, HdrImage] | None = None  # tiles of one photo need it again and again
        self._profile = read_profile(file.icc)
        self.scene: _Scene | None = None  # of the first file that is decoded
        self.obstacles: list[str] = []

    def present(
        self, picture: Image.Image, history: History, known: tuple[History, Renditions] | None = None
    ) -> Renditions:
        """`known` is an earlier state, which spares replaying all of a history that goes on from it."""
        if history.obstacle:
            raise CannotFollowError(history.obstacle)
        is_exact, picture = is_as_recorded(picture, history), without_history(picture)
        done, state = self._start(history, picture if is_exact else None, known)
        for index, step in enumerate(history.steps[done:], done):
            with wrapping_errors(f"the picture's {step.name} cannot be followed"):
                state = on_both(step, state, partial(self._of_layer, history, index, state))
        if is_exact:
            return state
        changed = after_filtering if history.is_filtered else after_drawing
        return replace(state, picture=picture, light=changed(state, picture))

    def _start(
        self, history: History, result: Image.Image | None, known: tuple[History, Renditions] | None
    ) -> tuple[int, Renditions]:
        """The state after as many steps as can be taken at once. `result` is the final picture, if it is exact."""
        if known and _goes_on_from(history, known[0]):
            done, state = len(known[0].steps), known[1]
            if [step.name for step in history.steps[done : done + 1]] == ["crop"]:
                return done, state
            return done, replace(state, picture=state.picture.copy(), light=state.light.copy())
        if history.canvas:
            return 0, Renditions.plain(history.canvas.copy(), self._profile)
        framing, folded = Framing.as_opened(history.file), list[Step]()
        for step in history.steps:
            if (further := framing.then(step)) is None:
                break
            framing, folded = further, [*folded, step]
        picture = result if result and len(folded) == len(history.steps) else _replayed(history.file, folded)
        with error_context(history.file.name):
            return len(folded), Renditions(picture, self._light(history.file, framing, picture), self._profile)

    def _of_layer(self, history: History, index: int, state: Renditions, layer: Image.Image) -> Renditions:
        if own := history_of(layer):
            scene = self.scene
            try:
                return self.present(layer, own, (replace(history, steps=history.steps[:index]), state))
            except HdrCodecError as error:
                self.scene, self.obstacles = scene, [*self.obstacles, error.args[0]]
        return Renditions.plain(without_history(layer), self._profile)

    def _light(self, file: OpenedFile, framing: Framing, picture: Image.Image) -> Floats:
        opened = open_source(file.data, **self._options)
        if (opened.info.width, opened.info.height) != upright_size(*file.size, file.orientation):
            raise CannotFollowError("Pillow gives the picture another size than its HDR has")
        image = self._last_decoded[1] if self._last_decoded and self._last_decoded[0] is file else None
        if image is None and opened.decode_resized and (part := opened.decode_resized(framing.region)):
            image, base, pixels = part.image, part.base, framing.turned(np.atleast_3d(part.image.pixels))
        else:
            image = image or opened.decode()
            self._last_decoded, straight = (file, image), with_alpha(image, False)
            base = provenance_of(image).base or SourceBase()
            pixels = weighted(framing.of, finite_pixels(straight.pixels), straight.alpha)
        scene = _scene_of(file, opened.info, image, base, pixels, picture)
        self.scene = self.scene or scene
        if pixels.shape[2] == 1:
            return np.repeat(pixels * np.float32(2**scene.exposure), 3, axis=2)
        return _converted(pixels, scene.primaries, scene.profile.primaries, scene.exposure)


def _scene_of(
    file: OpenedFile, info: ImageInfo, image: HdrImage, base: SourceBase, pixels: Floats, picture: Image.Image
) -> _Scene:
    """`pixels` are the part of `image` that `picture` shows."""
    provenance, screen_map, has_base = provenance_of(image), info.screen_map, info.method is not None
    icc = file.icc or base.icc or (adobe_profile() if says_adobe_rgb(image.exif) and not file.is_grey else None)
    profile = read_profile(icc) if has_base else IccProfile(image.primaries)
    stated = (
        base.exposure,
        screen_map.exposure if screen_map else None,
        0.0 if provenance.is_display_referred else None,
    )
    exposure = next((stops for stops in stated if stops is not None), None)
    if exposure is None:
        codes = CodedBase(ArrayRows(np.asarray(picture.convert("RGB"))))
        exposure = exposure_for(ArrayRows(pixels), image.primaries, codes, profile)
    return _Scene(
        primaries=image.primaries,
        integer=image.integer,
        is_display_referred=provenance.is_display_referred,
        has_base=has_base,
        icc=icc,
        profile=profile,
        exposure=exposure,
    )


def _converted(pixels: Floats, source: Primaries, target: Primaries, stops: float) -> Floats:
    if source == target:
        return pixels * np.float32(2**stops) if stops else pixels
    return pixels @ (conversion(source, target).T * 2**stops).astype(np.float32)


def _replayed(file: OpenedFile, steps: list[Step]) -> Image.Image:
    """The picture that these steps give."""
    with wrapping_errors("Pillow cannot open the picture's file again"):
        picture: Image.Image = Image.open(io.BytesIO(file.data))
        picture.info.pop(PILLOW_KEY, None)
        for step in steps:
            picture = on_picture(step, picture)
        return picture.copy()


def _goes_on_from(history: History, earlier: History) -> bool:
    has_same_start = history.file is earlier.file and history.canvas is earlier.canvas
    count = len(earlier.steps)
    return has_same_start and list(map(id, history.steps[:count])) == list(map(id, earlier.steps))
