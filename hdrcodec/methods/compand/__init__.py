"""Subband companding (Li, Sharan and Adelson 2005, section 5): the base alone expands to the HDR image."""

from hdrcodec.core.deferring import deferred
from hdrcodec.methods.compand.options import CompandOptions
from hdrcodec.methods.method import Method, MethodReading

COMPAND = Method(
    name="compand",
    carries="a header",
    takes_base=False,
    options=CompandOptions,
    reading=MethodReading,
    prepare=deferred("methods.compand.encoder", "prepare"),
    render=deferred("methods.compand.encoder", "render"),
    code=deferred("methods.compand.encoder", "code"),
    side_data=deferred("methods.compand.encoder", "side_data"),
    open=deferred("methods.compand.opening", "open_compand"),
)
