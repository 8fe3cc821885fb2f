"""The 8-bit picture in a file, for the page."""

from hdrcodec.api.info import still_info
from hdrcodec.api.reading import read
from hdrcodec.cli.viewer.page import Codes
from hdrcodec.core import storage
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.files.sdr import load_sdr
from hdrcodec.files.table import CONTAINERS
from hdrcodec.methods.kept_base import kept_base_of


def base_of(source: storage.Source, limits: Limits = DEFAULT_LIMITS) -> Codes | None:
    facts = still_info(source)
    if not facts["method"]:
        return None
    if facts["format"] in CONTAINERS:
        picture = load_sdr(source, limits)
    elif kept := kept_base_of(read(source, limits=limits)):
        picture = kept.picture()
    else:
        return None
    return Codes("The base, as an ordinary viewer shows it", picture.upright_codes(), picture.icc)
