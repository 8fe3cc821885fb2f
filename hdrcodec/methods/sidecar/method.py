"""The sidecar method's row in the table."""

from hdrcodec.files.table import CONTAINERS
from hdrcodec.methods.method import Method
from hdrcodec.methods.sidecar.decoder import open_sidecar
from hdrcodec.methods.sidecar.encoder import prepare_sidecar
from hdrcodec.methods.sidecar.options import SidecarOptions, SidecarReading, kept_in_edits

SIDECAR = Method(
    name="sidecar",
    carries="a sidecar",
    containers=CONTAINERS,
    takes_base=True,
    options=SidecarOptions,
    reading=SidecarReading,
    prepare=prepare_sidecar,
    open=open_sidecar,
    kept_in_edits=kept_in_edits,
)
