"""Subband companding (Li, Sharan and Adelson 2005, section 5): the base alone expands to the HDR image."""

from hdrcodec.methods.compand import encoder
from hdrcodec.methods.compand.decoder import open_compand
from hdrcodec.methods.compand.encoder import CompandOptions
from hdrcodec.methods.method import Method, MethodReading

COMPAND = Method(
    name="compand",
    carries="a header",
    takes_base=False,
    options=CompandOptions,
    reading=MethodReading,
    prepare=encoder.prepare,
    render=encoder.render,
    code=encoder.code,
    side_data=encoder.side_data,
    open=open_compand,
)
