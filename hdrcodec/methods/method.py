"""What a method's package provides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from hdrcodec.core.image import HdrImage
from hdrcodec.files.handler import FileWithHeader, Opened, ReadOptions
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.files.table import Format
from hdrcodec.methods.options import EncodeOptions
from hdrcodec.methods.prepared import Prepared

Options = TypeVar("Options", bound=EncodeOptions)
Reading = TypeVar("Reading", bound=ReadOptions)


@dataclass(frozen=True)
class FoundFile:
    """A file of a known format, as it is offered to each method in turn."""

    format: Format
    data: bytes

    @cached_property
    def marked(self) -> FileWithHeader | None:
        """None unless it has our header."""
        find = self.format.handler.find_header
        return find(self.data) if find else None


@dataclass(frozen=True, kw_only=True)
class Method(Generic[Options, Reading]):
    name: str
    carries: str  # what travels with the base, for messages
    containers: tuple[str, ...]
    takes_base: bool  # it can keep a picture that the caller supplies
    options: type[Options]
    reading: type[Reading]
    prepare: Callable[[HdrImage, SdrPicture | None, Options], Prepared[bytes]]
    open: Callable[[FoundFile, Reading], Opened | None]  # None for a file that is not this method's
    kept_in_edits: Callable[[dict[str, Any], str], dict[str, Any]]  # from `info`'s parameters and the new container
