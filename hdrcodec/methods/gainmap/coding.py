"""What the gain-map method asks of a container's codec."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.metadata.gain_map import StandardGain
from hdrcodec.files.handler import SideData
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.base.scene import Scene
from hdrcodec.methods.gainmap.base_first import GainsOverBase
from hdrcodec.methods.gainmap.divided_base import DividedBase
from hdrcodec.methods.gainmap.map_first import UnquantisedMap
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata
from hdrcodec.methods.method import ScaleOptions
from hdrcodec.methods.plan import Plan

CodedMap = TypeVar("CodedMap")


@frozen
class GainMapCoding(ABC, Generic[CodedMap]):
    scene: Scene
    plan: Plan[ScaleOptions]

    @abstractmethod
    def map_before_base(self, unquantised: UnquantisedMap) -> CodedMap: ...

    @abstractmethod
    def divided_base(self, base: DividedBase) -> CodedBase: ...

    @abstractmethod
    def given_base(self, picture: SdrPicture) -> CodedBase: ...

    @abstractmethod
    def map_after_base(self, gains: GainsOverBase) -> Callable[[GainsOverBase, list[int]], CodedMap]:
        """A function that codes these gains, and then any that differ from the last only in some rows of blocks."""

    @abstractmethod
    def base_codes(self, base: CodedBase) -> Bytes:
        """Grey or RGB, as readers will decode them."""

    @abstractmethod
    def map_codes(self, picture: CodedMap) -> Bytes | Floats:
        """The same, from 0 to 255."""

    @abstractmethod
    def side_data(self, picture: CodedMap, gain: StandardGain, private: PrivateMapMetadata) -> SideData: ...
