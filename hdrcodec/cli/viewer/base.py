"""The 8-bit picture in a file, for the page."""

from typing import Any

import numpy as np

from hdrcodec.cli.viewer.page import Codes
from hdrcodec.core import storage
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.files.sdr import load_sdr
from hdrcodec.files.table import CONTAINERS
from hdrcodec.methods.kept_base import kept_base_of


def base_of(
    source: storage.Source, facts: dict[str, Any], image: HdrImage, limits: Limits = DEFAULT_LIMITS
) -> Codes | None:
    """`facts` and `image` are what reading `source` gave."""
    if facts["method"] and facts["format"] in CONTAINERS:
        picture = load_sdr(source, limits)
    elif facts["method"] and (kept := kept_base_of(image)):
        picture = kept.picture()
    else:
        return None
    codes = picture.upright_codes()
    if image.alpha is not None and image.premultiplied is False and facts["format"] != "jpeg":
        codes = np.dstack([codes, np.rint(255 * np.nan_to_num(image.alpha).clip(0, 1)).astype(np.uint8)])
    return Codes("The base, as an ordinary viewer shows it", codes, picture.icc)
