"""Ward's three recoveries on three kinds of SDR picture, with a standalone quarter-size sidecar as in his paper."""

import numpy as np
from common import arguments, compare, enlarged, jpeg, photos, sdr_picture, seconds, table

import hdrcodec

RECOVERIES = ("linear", "curve", "advanced")
PICTURES = {"linear": "linear and clipped", "global": "a global curve", "local": "dodged and burned"}
scenes = [pixels for _, pixels in photos(arguments(__doc__).folder)]
rows = []
for kind, label in PICTURES.items():
    scores = []
    for pixels in scenes:
        data = hdrcodec.encode(pixels, sdr=jpeg(sdr_picture(pixels, kind)), scale=4, standalone=True)
        scores.append([compare(pixels, hdrcodec.decode(data, recovery=name)).pu21_psnr for name in RECOVERIES])
    rows.append([label, *(f"{score:.1f} dB" for score in np.mean(scores, axis=0))])
large = enlarged(scenes[0], 3000, 4000)
data = hdrcodec.encode(large, sdr=jpeg(sdr_picture(large, "global")), scale=4, standalone=True)
rows.append(["decoding 12 megapixels", *(f"{seconds(hdrcodec.decode, data, recovery=r):.2f} s" for r in RECOVERIES)])
table(["SDR picture", *(f"`{name}`" for name in RECOVERIES)], rows)
