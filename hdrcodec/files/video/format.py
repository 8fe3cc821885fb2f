"""Video as a format: the HDR frames of a PQ or HLG clip."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.logspace import affine
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.kernels.pointwise import mix
from hdrcodec.core.metadata.exif import upright
from hdrcodec.files.colour_encoding import ColourEncoding, cicp_tags, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.signatures import is_video
from hdrcodec.files.video import tracks

_KR_AND_KB = {1: (0.2126, 0.0722), 5: (0.299, 0.114), 6: (0.299, 0.114), 9: (0.2627, 0.0593)}  # by H.273 code
_UNSPECIFIED, _REC2020, _FULL_RANGE = 2, 9, 2


def encoding_of(frame: Any, options: ReadOptions) -> ColourEncoding | None:
    """None for SDR. A frame's tags are its stream's, which are right more often than its container's."""
    encoding = resolve_tags(cicp_tags(frame.color_primaries, frame.color_trc), options, channels=3, usual="srgb")
    return encoding if encoding.transfer in ("pq", "hlg") or options.transfer else None


def image_of(frame: Any, options: ReadOptions) -> HdrImage:
    encoding = encoding_of(frame, options)
    if encoding is None:
        raise HdrCodecError(
            "an SDR video: it has no HDR track, and is not tagged as PQ or HLG; --transfer says what it is"
        )
    if frame.format.is_rgb:
        return _upright_image(encoding.light(frame.to_ndarray(format="rgb48le"), 16), encoding, frame)
    kr_kb = _KR_AND_KB.get(_REC2020 if frame.colorspace == _UNSPECIFIED else frame.colorspace)
    if kr_kb is None:
        raise HdrCodecError(f"unsupported colour matrix {frame.colorspace} (ITU-T H.273)")
    luma = np.array([kr_kb[0], 1 - sum(kr_kb), kr_kb[1]])
    to_ycc = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * kr_kb[1]), ([1, 0, 0] - luma) / (2 - 2 * kr_kb[0])])
    is_full_range = frame.color_range == _FULL_RANGE
    black, spans = (0, [65535] * 3) if is_full_range else (16 * 256, [219 * 256, 224 * 256, 224 * 256])
    to_rgb = np.linalg.inv(to_ycc) / spans
    planes = tracks.planes_of(frame.reformat(format="yuv444p16le")).astype(np.float32)
    signal = mix(planes, affine(to_rgb, -to_rgb @ [black, 32768, 32768]))
    return _upright_image(encoding.light_of_signal(signal), encoding, frame)


def _upright_image(light: NDArray[Any], encoding: ColourEncoding, frame: Any) -> HdrImage:
    image = HdrImage(upright(light, tracks.frame_orientation(frame)), encoding.primaries)
    return with_provenance(image, is_display_referred=encoding.transfer != "linear")


def whole_frames(container: Any, options: ReadOptions) -> Iterator[Any]:
    stream, count = container.streams.video[0], 0
    for frame in tracks.decoded(stream, tracks.whole_packets(container, stream), options.limits):
        count += 1
        yield frame
    # An edit list may hide frames, so only a file that ends before its last packet counts as cut short.
    entries = stream.index_entries
    if not count or (len(entries) and entries[len(entries) - 1].pos + entries[len(entries) - 1].size > container.size):
        raise HdrCodecError(f"{tracks.DAMAGED}: it ends at frame {count}")


def _refuse_as_still(data: bytes, options: ReadOptions) -> Opened:
    raise HdrCodecError("a video, not a still image; hdrcodec.video.frames or `decode` to a %04d pattern reads it")


VIDEO = Handler(recognises=is_video, open=_refuse_as_still)
