"""Ward (2006): a small HDR image gives the low frequencies, and the base gives the high ones."""

from hdrcodec.core.deferring import deferred
from hdrcodec.methods.method import Method
from hdrcodec.methods.sidecar.options import SidecarOptions, SidecarReading

SIDECAR = Method(
    name="sidecar",
    carries="a sidecar",
    takes_base=True,
    options=SidecarOptions,
    reading=SidecarReading,
    prepare=deferred("methods.sidecar.encoder", "prepare"),
    render=deferred("methods.base.natural", "render_unexpanded"),
    code=deferred("methods.sidecar.encoder", "code"),
    side_data=deferred("methods.sidecar.encoder", "side_data"),
    open=deferred("methods.sidecar.decoder", "open_sidecar"),
)
