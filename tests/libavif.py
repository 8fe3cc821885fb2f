"""libavif's own reading of a gain map, through a program that is compiled against it."""

import os
import subprocess

import numpy as np
import pytest
from support import PLAIN_ENVIRONMENT, require

SOURCE = r"""
#include <avif/avif.h>
#include <stdio.h>
#include <stdlib.h>

int main(int count, char **words) {
    avifDecoder *decoder = avifDecoderCreate();
    avifImage *image = avifImageCreateEmpty();
    avifRGBImage out;
    decoder->imageContentToDecode = AVIF_IMAGE_CONTENT_ALL;
    if (count != 3 || avifDecoderReadFile(decoder, image, words[1]) || !image->gainMap) {
        return fprintf(stderr, "not read: %s", decoder->diag.error), 1;
    }
    avifRGBImageSetDefaults(&out, image);
    out.depth = 16;
    if (avifImageApplyGainMap(image, image->gainMap, atof(words[2]), image->colorPrimaries,
                              AVIF_TRANSFER_CHARACTERISTICS_PQ, &out, NULL, &decoder->diag)) {
        return fprintf(stderr, "not applied: %s", decoder->diag.error), 1;
    }
    printf("%u %u\n", out.height, out.width);
    return fwrite(out.pixels, out.rowBytes, out.height, stdout) != out.height;
}
"""


def compile_reader(folder):
    """`LIBAVIF_PREFIX` names the folder that has `include` and `lib` of version 1.2 or later."""
    require("cc")
    if not (prefix := os.environ.get("LIBAVIF_PREFIX")):
        pytest.skip("LIBAVIF_PREFIX is not set")
    flags = [
        f"-I{prefix}/include",
        f"-L{prefix}/lib",
        f"-Wl,-rpath,{prefix}/lib",
        "-Wl,--allow-shlib-undefined",
        "-lavif",
    ]
    (folder / "reader.c").write_text(SOURCE)
    subprocess.run(["cc", folder / "reader.c", "-o", folder / "reader", *flags], check=True, env=PLAIN_ENVIRONMENT)

    def pq_signal(data, headroom):
        (folder / "in.avif").write_bytes(data)
        arguments = [folder / "reader", folder / "in.avif", str(headroom)]
        size, _, samples = subprocess.check_output(arguments, env=PLAIN_ENVIRONMENT).partition(b"\n")
        return np.frombuffer(samples, np.uint16).reshape(*map(int, size.split()), 4)[..., :3] / 65535

    return pq_signal
