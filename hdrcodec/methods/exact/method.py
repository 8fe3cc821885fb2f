"""The exact method's row in the table."""

from hdrcodec.files.table import CONTAINERS
from hdrcodec.methods.exact.decoder import open_exact
from hdrcodec.methods.exact.encoder import prepare_exact
from hdrcodec.methods.exact.options import ExactOptions, kept_in_edits
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.method import Method

EXACT = Method(
    name="exact",
    carries="exact samples",
    containers=CONTAINERS,
    takes_base=True,
    options=ExactOptions,
    reading=GainMapReading,
    prepare=prepare_exact,
    open=open_exact,
    kept_in_edits=kept_in_edits,
)
