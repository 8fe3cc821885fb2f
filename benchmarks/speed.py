"""Time for 12 megapixels in memory, beside libultrahdr with a quarter-size map, and what a size limit costs."""

from functools import partial

import imagecodecs
from common import arguments, half_rgba, large_photo, seconds, table

import hdrcodec

METHODS = ("compand", "sidecar", "gainmap")
OURS = {method: {"method": method} for method in METHODS}
OURS |= {f"compand, {effort}": {"effort": effort} for effort in ("fast", "thorough")}
OURS |= {f"gainmap in {container.upper()}": {"container": container} for container in ("avif", "heic")}

options = arguments(__doc__, photo="MtTamWest")
large = large_photo(options.folder, options.photo)
rows = []
for name, settings in OURS.items():
    encode = partial(hdrcodec.encode, large, **settings)
    data, once = encode(), seconds(encode)
    limited = f"{seconds(encode, max_size=len(data) // 2) / once:.1f}" if name in METHODS else ""
    rows.append(
        [name, f"{len(data) / 1e6:.1f} MB", f"{once:.2f} s", f"{seconds(hdrcodec.decode, data):.2f} s", limited]
    )
theirs = partial(imagecodecs.ultrahdr_encode, half_rgba(large), 90, scale=4, gamut=0, transfer=0)
times = seconds(theirs), seconds(imagecodecs.ultrahdr_decode, theirs())
rows.append(["libultrahdr", f"{len(theirs()) / 1e6:.1f} MB", *(f"{time:.2f} s" for time in times), ""])
table(["", "Size", "Encode", "Decode", "Encodes to fit half that size"], rows)
