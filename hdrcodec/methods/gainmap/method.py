"""The gain-map method's row in the table."""

from hdrcodec.methods.gainmap.decoder import open_gainmap
from hdrcodec.methods.gainmap.encoder import prepare_gainmap
from hdrcodec.methods.gainmap.options import GainMapOptions, GainMapReading
from hdrcodec.methods.method import Method

GAINMAP = Method(
    name="gainmap",
    carries="a gain map",
    containers=("jpeg",),
    takes_base=True,
    options=GainMapOptions,
    reading=GainMapReading,
    prepare=prepare_gainmap,
    open=open_gainmap,
    kept_in_edits=lambda parameters, container: {"look": parameters["look"]} if "look" in parameters else {},
)
