"""Standard gain maps: the HDR image is the base times a stored picture of gains."""

from hdrcodec.methods.gainmap import encoder
from hdrcodec.methods.gainmap.decoder import open_gainmap
from hdrcodec.methods.method import Method, MethodReading, ScaleOptions

GAINMAP = Method(
    name="gainmap",
    carries="a gain map",
    takes_base=True,
    needs_gain_map=True,
    options=ScaleOptions,
    reading=MethodReading,
    prepare=encoder.prepare,
    render=encoder.render,
    code=encoder.code,
    side_data=encoder.side_data,
    open=open_gainmap,
)
