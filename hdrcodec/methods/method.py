"""What a method's package provides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, check_range, check_whole, warn
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.files.handler import FileWithHeader, Opened, ReadOptions, SideData
from hdrcodec.files.table import Format
from hdrcodec.methods.header.framing import Record, unframe

if TYPE_CHECKING:
    from hdrcodec.files.sdr import CodedBase, SdrPicture
    from hdrcodec.methods.base.scene import Scene
    from hdrcodec.methods.plan import Plan
    from hdrcodec.tonemapping.natural.analysis import SceneAnalysis

MOST_SCALE = 32

Options = TypeVar("Options")
Reading = TypeVar("Reading", bound=ReadOptions)


def option(default: Any, help: str, **flag: Any) -> Any:
    """A field that the commands offer as a flag. `flag` holds argparse's keywords for it."""
    return field(default=default, metadata={"help": help, **flag})


@frozen(kw_only=True)
class ScaleOptions:
    """For the methods whose side data is a smaller picture."""

    scale: int | None = option(
        None, "how many times smaller a sidecar or gain map is (default: by quality)", type=int, metavar="N"
    )

    def __post_init__(self) -> None:
        if self.scale is not None:
            check_whole("scale", self.scale, 1, MOST_SCALE)


@frozen(kw_only=True)
class MethodReading(ReadOptions):
    """What all methods take: a file of any may have a gain map, or have been changed by another program."""

    headroom: float | None = option(None, "apply a gain map as this display would", type=float, metavar="STOPS")
    strict: bool = option(False, "refuse a result that another program's changes make approximate", action="store_true")

    def accept_approximate(self, reason: str) -> None:
        """Warns that the result is approximate for this reason, or refuses it."""
        if self.strict:
            raise HdrCodecError(f"{reason}; strict reading refuses that")
        warn(reason)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.headroom is not None:
            check_range("headroom", self.headroom, 0, 128)


@frozen
class FoundFile:
    """A file of a known format, as it is offered to each method in turn."""

    format: Format
    data: bytes

    @cached_property
    def with_header(self) -> FileWithHeader | None:
        container = self.format.handler.container
        return container.find_header(self.data) if container and container.find_header else None

    @cached_property
    def header_records(self) -> dict[Record, Cursor]:
        """For a file with a header. A lossless file's is too large for each method to check anew."""
        assert self.with_header is not None
        return unframe(self.with_header.header)


@frozen(kw_only=True)
class Method(Generic[Options, Reading]):
    """The four steps of its encoder, in their order, and the opening of its files.

    A method may extend `Scene` and `CodedBase`, and `render` may give any value that its `code` takes.
    """

    name: str
    carries: str  # what travels with the base, for messages
    takes_base: bool  # it can keep a picture that the caller supplies
    needs_gain_map: bool = False  # and so a container that holds one
    options: type[Options]
    reading: type[Reading]

    prepare: Callable[[HdrImage, SdrPicture | None, Plan[Options]], Scene]
    render: Callable[[Any, SceneAnalysis | None, Plan[Options]], Any]
    code: Callable[[Any, Any, Plan[Options]], CodedBase]  # given the scene, and the rendered or supplied base
    side_data: Callable[[Any, Any, Any, Plan[Options]], SideData]  # given those and the coded base

    open: Callable[[FoundFile, Reading], Opened | None]  # None for a file that is not this method's
