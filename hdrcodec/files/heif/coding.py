"""Codes one picture as AV1 or HEVC. Each result is a file of its own, whose items the writers then arrange."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.errors import wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.threads import thread_count
from hdrcodec.files.heif.boxes import Heif, parse_heif

QUALITIES = (1, 10, 30, 50, 70, 80, 90, 95, 100)  # ours, at which tables give a library's own
_AV1_SPEEDS = {"fast": (9, 9), "default": (6, 8), "thorough": (4, 6)}  # for a small picture, and a large one
_X265_PRESETS = {"fast": ("superfast", "ultrafast"), "default": ("medium", "superfast"), "thorough": ("slow", "medium")}
_LARGE_PICTURE = 4_000_000  # pixels


@frozen(kw_only=True)
class HeifCoding:
    level: int  # the library's quality, from 0 to 100
    bits: int
    code_points: tuple[int, int, int]  # primaries, transfer and matrix
    is_subsampled: bool = False  # 4:2:0, and not 4:4:4
    effort: str = "default"


@frozen
class HeifCodec:
    code: Callable[[NDArray[Any], HeifCoding], Heif]  # height x width x 3, or x 4 with alpha
    subsampled_up_to: float  # the quality. Many phones decode HEVC only at 4:2:0, which limits its fidelity.


def level_for(quality: float, levels: tuple[int, ...]) -> int:
    return round(float(np.interp(quality, QUALITIES, levels)))


def _code_av1(samples: NDArray[Any], coding: HeifCoding) -> Heif:
    import imagecodecs

    tags: dict[str, Any] = dict(zip(("primaries", "transfer", "matrix"), coding.code_points, strict=True))
    with wrapping_errors("the image cannot be written as AVIF"):
        data = imagecodecs.avif_encode(
            samples,
            min(coding.level, 99),  # 100 would change the matrix too
            speed=_AV1_SPEEDS[coding.effort][samples[..., 0].size > _LARGE_PICTURE],
            bitspersample=coding.bits,
            pixelformat="yuv420" if coding.is_subsampled else "yuv444",
            numthreads=max(thread_count(), 2),  # one thread alone gives other bytes
            **tags,
        )
    return parse_heif(bytes(data))


def _code_hevc(samples: NDArray[Any], coding: HeifCoding) -> Heif:
    library, out = import_extra("heif", "writing HEIC"), io.BytesIO()
    names = "color_primaries", "transfer_characteristics", "matrix_coefficients"
    tags = dict(zip(names, coding.code_points, strict=True)) | {"full_range_flag": 1, "save_nclx_profile": True}
    mode, is_deep = "RGBA"[: samples.shape[2]], coding.bits > 8
    with wrapping_errors("the image cannot be written as HEIC"):
        library.encode(
            mode + ";16" * is_deep,
            samples.shape[1::-1],
            (samples << 16 - coding.bits if is_deep else samples).tobytes(),
            out,
            quality=coding.level,
            chroma=420 if coding.is_subsampled else 444,
            bit_depth=coding.bits,
            enc_params={"preset": _X265_PRESETS[coding.effort][samples[..., 0].size > _LARGE_PICTURE], "tune": "psnr"},
            **tags,
        )
    return parse_heif(out.getvalue())


CODECS = {"av1": HeifCodec(_code_av1, subsampled_up_to=0), "hevc": HeifCodec(_code_hevc, subsampled_up_to=90)}
