"""Ward (2006): a small HDR image gives the low frequencies, and the base gives the high ones."""

from hdrcodec.methods.base.natural import render_unexpanded
from hdrcodec.methods.method import Method
from hdrcodec.methods.sidecar import encoder
from hdrcodec.methods.sidecar.decoder import SidecarReading, open_sidecar
from hdrcodec.methods.sidecar.encoder import SidecarOptions

SIDECAR = Method(
    name="sidecar",
    carries="a sidecar",
    takes_base=True,
    options=SidecarOptions,
    reading=SidecarReading,
    prepare=encoder.prepare,
    render=render_unexpanded,
    code=encoder.code,
    side_data=encoder.side_data,
    open=open_sidecar,
)
