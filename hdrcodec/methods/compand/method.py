"""The compand method's row in the table."""

from hdrcodec.files.table import CONTAINERS
from hdrcodec.methods.compand.decoder import open_compand
from hdrcodec.methods.compand.encoder import prepare_compand
from hdrcodec.methods.compand.options import CompandOptions, kept_in_edits
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.method import Method

COMPAND = Method(
    name="compand",
    carries="a header",
    containers=CONTAINERS,
    takes_base=False,
    options=CompandOptions,
    reading=GainMapReading,
    prepare=prepare_compand,
    open=open_compand,
    kept_in_edits=kept_in_edits,
)
