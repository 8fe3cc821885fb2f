"""What our private map metadata adds to reading a gain map: the source's own scale, primaries and kind of samples."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, with_pixels, with_provenance
from hdrcodec.core.provenance import SourceBase
from hdrcodec.files.info import GainMapParameters
from hdrcodec.methods.header.framing import shortest
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata


@frozen
class Restoration:
    private: PrivateMapMetadata  # for another program's map, one that only names the primaries
    is_full_strength: bool  # otherwise the result is what a screen shows, on that screen's scale
    headroom: float  # the map's

    @property
    def exposure(self) -> float:
        """The stops that are to be taken off as the map is applied."""
        return self.private.exposure if self.is_full_strength else 0.0

    @property
    def source_base(self) -> SourceBase:
        """Without its picture."""
        is_generated = self.private.has_generated_base
        has_look = self.private.is_natural or not is_generated
        headroom = self.headroom if self.is_full_strength and self.headroom else None
        return SourceBase(is_generated=is_generated, has_look=has_look, exposure=self.exposure, headroom=headroom)

    def restored(self, image: HdrImage) -> HdrImage:
        if self.private.is_grey and image.pixels.ndim == 3:
            image = with_pixels(image, pixels=image.pixels[..., 1])
        image = image.to_primaries(self.private.primaries)
        if self.private.integer and self.is_full_strength:
            image = with_pixels(image, pixels=np.rint(image.pixels), integer=True)
        # Our own maps, at full strength, give back a source that may have had any scale.
        is_scene_referred = self.is_full_strength and (self.exposure or self.private.has_generated_base)
        return with_provenance(image, is_display_referred=not is_scene_referred)

    def described(self, parameters: GainMapParameters) -> GainMapParameters:
        """For a map of ours."""
        private = self.private
        look = ("natural" if private.is_natural else "compact") if private.has_generated_base else None
        return replace(parameters, exposure=shortest(private.exposure), screen_only=private.screen_only, look=look)
