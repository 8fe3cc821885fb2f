"""A plain decoder for still images, with one module for each part of the text. It writes a Rec.709 PFM file."""

import argparse
import logging
import sys
import warnings
from pathlib import Path

import avif_gain_maps
import base
import containers
import edited
import exact
import expansion
import gain_maps
import natural
import numpy as np
import output
import sidecar
from conventions import Array, Refusal, Samples, require
from header import Compand, Exact, Header, Natural
from operations import REC_709, Primaries, convert, transform


def decode_container(container: containers.Container) -> tuple[Array, Primaries]:
    header = Header(container.header)
    base.check_size_and_channels(container, header)
    if isinstance(header.method, Exact):
        try:
            if header.fingerprint:
                base.check_fingerprint(container, header.fingerprint)
        except Refusal as change:
            warnings.warn(str(change), base.Recompressed, stacklevel=1)
        return output.upright(
            exact.pixels(header.method, header.image), container.orientation
        ), header.log_space.primaries
    if header.fingerprint:
        base.check_fingerprint(container, header.fingerprint)
    samples: Array | Samples = container.samples
    if container.jpeg and isinstance(header.method, Natural):
        samples = containers.unrounded_samples(container.jpeg)
    S = base.smooth(samples, header.smoothing)
    if isinstance(header.method, Compand):
        P = expansion.log_planes(S, header.method)
    elif isinstance(header.method, Natural):
        P = natural.log_planes(S, container.ycbcr, header.method, header.log_space)
    else:
        P = sidecar.log_planes(S, container.ycbcr, header.method, header.image.C, header.log_space.grey_share)
    return output.upright(output.pixels(P, header), container.orientation), header.log_space.primaries


def decode_file(data: bytes) -> tuple[Array, Primaries]:
    """The upright HDR image and its primaries. Raises Refusal."""
    if approximate := edited.decode_edited(data):
        return approximate
    if data.startswith(containers.TIFF_STARTS):
        return decode_container(containers.read_tiff(data))
    if data[4:8] == b"ftyp":
        return avif_gain_maps.apply_gain_map(data)
    require(data.startswith(containers.JPEG_START), "it holds no HDR data")
    jpeg = containers.split_jpeg(data)
    if (header := containers.join_chunks(jpeg)) is not None:
        return decode_container(containers.read_jpeg(jpeg, header))
    image, primaries = gain_maps.apply_gain_map(jpeg)
    return output.upright(image, containers.jpeg_orientation(jpeg)), primaries


def to_pfm(image: Array, primaries: Primaries) -> bytes:
    channels, height, width = image.shape
    if channels == 3 and primaries != REC_709:
        image = transform(convert(primaries, REC_709), image)
    # Part 7: pixels are finite even after overflow, which single precision can add to.
    values: bytes = np.nan_to_num(image.transpose(1, 2, 0)[::-1].astype("<f4")).tobytes()
    return f"{'PF' if channels == 3 else 'Pf'}\n{width} {height}\n-1.0\n".encode() + values


def report(path: Path, message: str) -> None:
    print(" ".join(f"{path}: {message}".splitlines()), file=sys.stderr)


def main() -> int:
    parser = argparse.ArgumentParser(prog="decoder", description=__doc__)
    parser.add_argument("input", type=Path, help="a JPEG, TIFF, PNG, WebP or AVIF file")
    parser.add_argument("output", type=Path, help="the PFM file to write")
    arguments = parser.parse_args()
    # An error must be the only line on stderr, so silence the libraries and defer warnings.
    logging.disable()
    try:
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", base.Recompressed)
            warnings.simplefilter("always", edited.Approximate)
            warnings.simplefilter("always", gain_maps.ScreenOnly)
            arguments.output.write_bytes(to_pfm(*decode_file(arguments.input.read_bytes())))
    except (Refusal, OSError, MemoryError) as error:
        report(arguments.input, str(error) or "there is not enough memory")
        return 1
    for warning in caught:
        report(arguments.input, f"warning: {warning.message}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
