"""A file whose base is the HDR image itself, and whose map leads down from it for lesser screens."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import IccProfile
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.image import HdrImage
from hdrcodec.files.handler import Opened
from hdrcodec.methods.gainmap.applying import apply_map
from hdrcodec.methods.gainmap.gains import StandardGain


def with_descending_map(
    base: Opened,
    read_map: Callable[[], Bytes | Floats],
    gain: StandardGain,
    primaries: Primaries | None,
    facts: dict[str, Any],
    headroom: float | None,
) -> Opened:
    """`read_map` gives its upright codes. The gain applies in `primaries`, or with None in the base's."""

    def decode() -> HdrImage:
        image = base.decode()
        if headroom is None or headroom >= gain.base_headroom:
            return image
        pixels, own = np.atleast_3d(image.pixels), IccProfile(image.primaries)
        shown = apply_map(pixels, own, read_map(), gain, primaries or image.primaries, headroom)
        return image._derived(pixels=shown, primaries=primaries or image.primaries).to_primaries(image.primaries)

    return Opened(base.facts | {"screen_map": facts}, decode, lambda: whole_codes(read_map()))


def whole_codes(codes: Bytes | Floats) -> Bytes:
    return np.asarray(codes if codes.dtype == np.uint8 else np.rint(codes), np.uint8)
