"""The policy of one encode. `api.planning` resolves it, and the steps follow it.

What only the pixels can tell is left open, explicitly: an exposure of None, and `may_turn_compact`.
"""

from enum import Enum, auto
from typing import Generic, TypeVar

from hdrcodec.core.frozen import frozen
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.core.provenance import SourceBase
from hdrcodec.core.subbands.search import MOST_ROUNDS
from hdrcodec.files.table import container_named

EFFORTS = ("fast", "default", "thorough")
LOOKS = ("natural", "compact")
DEFAULT_QUALITY = 90

Options = TypeVar("Options")


class BaseOrigin(Enum):
    GENERATED = auto()  # the method renders it
    SUPPLIED = auto()  # by the caller, or by a tone-mapping operator that the caller named
    KEPT = auto()  # the source file's
    COPIED = auto()  # the source file's, together with its gain map, so that nothing is coded anew


@frozen(kw_only=True)
class Plan(Generic[Options]):
    method: str
    options: Options  # the method's own
    container: str = "jpeg"
    base: BaseOrigin = BaseOrigin.GENERATED
    source: SourceBase | None = None  # the one that is kept or copied, or whose tones a generated base follows

    look: str | None  # of a generated base
    may_turn_compact: bool = False  # if the analysis finds data that no photograph holds
    warns_of_loss: bool = True  # of what the look cannot hold; False if the side data holds it all the same
    is_display_referred: bool = False
    exposure: float | None = None  # of a natural base, in stops; None to meter it

    keeps_tag: bool = False  # a given base keeps our tag in its ICC profile
    screen: bool  # a screen map travels beside the header
    map_exposure: float | None = None  # of a gain map beside any other base; None to suit that base

    quality: float
    is_quality_chosen: bool = False  # by the caller, or to fit a size
    effort: str = "default"
    rounds: int = MOST_ROUNDS  # the search for a companded base stops after these, or at this error
    tolerance: float
    searches_strength: bool = False  # several strengths of compression are tried, up to `quality`
    max_size: int | None = None
    most_quality: float = 100  # for a search within `max_size`
    fallbacks: tuple[str, ...] = ()  # the options to give up, in turn, if no quality fits

    strip: bool | str = False
    limits: Limits = DEFAULT_LIMITS

    @property
    def codec(self) -> str | None:
        return container_named(self.container).codec

    @property
    def is_lossy(self) -> bool:
        return container_named(self.container).is_lossy
