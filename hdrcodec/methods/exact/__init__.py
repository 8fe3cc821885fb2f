"""The exact method: every sample of the image travels beside the base, which is only for looking at."""

from hdrcodec.methods.base.natural import render_unexpanded
from hdrcodec.methods.exact import encoder
from hdrcodec.methods.exact.decoder import open_exact
from hdrcodec.methods.exact.encoder import ExactOptions
from hdrcodec.methods.method import Method, MethodReading

EXACT = Method(
    name="exact",
    carries="exact samples",
    takes_base=True,
    options=ExactOptions,
    reading=MethodReading,
    prepare=encoder.prepare,
    render=render_unexpanded,
    code=encoder.code,
    side_data=encoder.side_data,
    open=open_exact,
)
