"""Standard gain maps: the HDR image is the base times a stored picture of gains."""

from hdrcodec.core.deferring import deferred
from hdrcodec.methods.method import Method, MethodReading, ScaleOptions

GAINMAP = Method(
    name="gainmap",
    carries="a gain map",
    takes_base=True,
    needs_gain_map=True,
    options=ScaleOptions,
    reading=MethodReading,
    prepare=deferred("methods.gainmap.encoder", "prepare"),
    render=deferred("methods.gainmap.encoder", "render"),
    code=deferred("methods.gainmap.encoder", "code"),
    side_data=deferred("methods.gainmap.encoder", "side_data"),
    open=deferred("methods.gainmap.decoder", "open_gainmap"),
)
