"""What has been done to a Pillow image since it was opened. It is immutable, and can be pickled."""

import zlib
from dataclasses import field, replace
from typing import Any

from PIL import Image

from hdrcodec.core.frozen import frozen
from hdrcodec.core.metadata.exif import orientation_of, upright_size
from hdrcodec.files.signatures import PILLOW_KEY

GREY_MODES, _COLOUR_MODES = ("L", "LA", "La"), ("RGB", "RGBA", "RGBa", "RGBX", "YCbCr")
_T = Image.Transpose
TO_UPRIGHT = {
    2: _T.FLIP_LEFT_RIGHT,
    3: _T.ROTATE_180,
    4: _T.FLIP_TOP_BOTTOM,
    5: _T.TRANSPOSE,
    6: _T.ROTATE_270,
    7: _T.TRANSVERSE,
    8: _T.ROTATE_90,
}


@frozen(kw_only=True)
class OpenedFile:
    data: bytes = field(repr=False)
    name: str | None
    size: tuple[int, int]  # as Pillow gives it, before any draft
    orientation: int  # that Pillow leaves for the caller to apply
    is_grey: bool
    icc: bytes | None = field(repr=False)


@frozen
class Step:
    """A call of a Pillow function. Any image among its arguments is a copy."""

    name: str
    arguments: dict[str, Any]
    size: tuple[int, int]  # of its result


@frozen(kw_only=True)
class History:
    file: OpenedFile  # the first whose HDR is in the picture
    canvas: Image.Image | None = None  # what the steps start from, if not from that file
    steps: tuple[Step, ...] = ()
    checksum: int | None = None  # of the pixels that the steps gave, unless something else may have changed them
    is_filtered: bool = False  # its tones or its sharpness were changed, by an operation that is not among the steps
    obstacle: str | None = None  # why the HDR can no longer be followed

    @property
    def size(self) -> tuple[int, int]:
        return self.steps[-1].size if self.steps else (self.canvas or self.file).size

    def then(self, step: Step) -> "History":
        return replace(self, steps=(*self.steps, step), checksum=None)

    def blocked(self, obstacle: str) -> "History":
        return History(file=self.file, obstacle=self.obstacle or obstacle)


def history_of(picture: object) -> History | None:
    """With whatever can be told from the picture's size, mode and EXIF of changes that no hook saw."""
    history = picture.info.get(PILLOW_KEY) if isinstance(picture, Image.Image) else None
    if not (isinstance(picture, Image.Image) and isinstance(history, History)):
        return None
    if _was_turned_in_place(picture, history):
        history = history.then(Step("transpose", {"method": TO_UPRIGHT[history.file.orientation]}, picture.size))
    if picture.mode not in _COLOUR_MODES + GREY_MODES * history.file.is_grey:
        return history.blocked(f"the picture was converted to mode {picture.mode}")
    if picture.size != history.size:
        return history.blocked("the picture's size was changed in a way that cannot be followed")
    return history


def set_history(picture: Image.Image, history: History) -> None:
    picture.info = {**picture.info, PILLOW_KEY: history}  # callers often share one `info` between pictures


def without_history(picture: Image.Image) -> Image.Image:
    """It shares the pixels. What is done with it is not recorded."""
    picture.load()
    bare = picture._new(picture.im)
    bare.info.pop(PILLOW_KEY, None)
    return bare


def is_as_recorded(picture: Image.Image, history: History) -> bool:
    """Whether the steps are known to account for every pixel. `ImageDraw`, for one, changes them unseen."""
    if picture._im is None:  # it has not been decoded yet
        return picture.tell() == 0
    return history.checksum is not None and history.checksum == checksum_of(picture)


def checksum_of(picture: Image.Image) -> int:
    return zlib.crc32(picture.tobytes())


def _was_turned_in_place(picture: Image.Image, history: History) -> bool:
    """`exif_transpose` with `in_place` calls nothing that can be hooked. It does remove the orientation."""
    orientation, exif = history.file.orientation, picture.info.get("exif")
    if orientation == 1 or history.canvas or not isinstance(exif, bytes) or orientation_of(exif) != 1:
        return False
    is_turned = any(step.name == "transpose" for step in history.steps)
    return not is_turned and picture.size == upright_size(*history.size, orientation)
