"""Ward's three recoveries on three kinds of SDR picture, with a standalone quarter-size sidecar as in his paper."""

import numpy as np
from common import arguments, compare, enlarged, jpeg, photos, sdr_picture, seconds, table

import hdrcodec

RECOVERIES = ("linear", "curve", "advanced")
scenes = [pixels for _, pixels in photos(arguments(__doc__).folder)]
rows = []
for kind in ("linear", "global", "local"):
    scores, light = [], []
    for pixels in scenes:
        data = hdrcodec.encode(pixels, sdr=jpeg(sdr_picture(pixels, kind)), scale=4, standalone=True)
        results = [compare(pixels, hdrcodec.decode(data, recovery=name)) for name in (*RECOVERIES, None)]
        scores.append([result.pu21_psnr for result in results])
        light.append(results[-1].light_error)
    rows.append([kind, *(f"{score:.2f} dB" for score in np.mean(scores, axis=0)), f"{max(light):.1%}"])
large = enlarged(scenes[0], 3000, 4000)
data = hdrcodec.encode(large, sdr=jpeg(sdr_picture(large, "global")), scale=4, standalone=True)
rows.append(
    ["time, 12 megapixels", *(f"{seconds(hdrcodec.decode, data, recovery=r):.2f} s" for r in RECOVERIES), "", ""]
)
table(["SDR picture", *RECOVERIES, "encoder's choice", "worst light error"], rows)
