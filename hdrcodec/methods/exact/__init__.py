"""The exact method: every sample of the image travels beside the base, which is only for looking at."""

from hdrcodec.core.deferring import deferred
from hdrcodec.methods.exact.options import ExactOptions
from hdrcodec.methods.method import Method, MethodReading

EXACT = Method(
    name="exact",
    carries="exact samples",
    takes_base=True,
    options=ExactOptions,
    reading=MethodReading,
    prepare=deferred("methods.exact.encoder", "prepare"),
    render=deferred("methods.base.natural", "render_unexpanded"),
    code=deferred("methods.exact.encoder", "code"),
    side_data=deferred("methods.exact.encoder", "side_data"),
    open=deferred("methods.exact.decoder", "open_exact"),
)
