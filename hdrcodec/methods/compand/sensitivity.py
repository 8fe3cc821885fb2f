"""How visible an error of one code is in each block of a base, once it is expanded."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import ERROR_SPREAD, LogSpace, squared_visibility
from hdrcodec.core.kernels.pointwise import mix
from hdrcodec.core.planes import block_means
from hdrcodec.methods.compand.compressor import Draft
from hdrcodec.methods.compand.natural_expander import finisher
from hdrcodec.methods.own_base import BaseDraft
from hdrcodec.tonemapping.natural.rendering import NaturalRendering
from hdrcodec.tonemapping.natural.tone_map import ToneMap

# The base is looked at too. Shadows that it lifts would turn blocky if only the HDR image counted.
_LEAST_PER_CODE = 0.7
_SHOWN_ERROR = ERROR_SPREAD[:, :3].sum(axis=1) * np.array([1, 0.5, 0.5], np.float32)
_MOST_PER_CODE = 24.0  # a few lights, squeezed into the last codes, must not set the step for the whole picture
_SHOULDER_CODE = 140  # below this, sensitivity changes too slowly for a block's sample to miss much
_LARGEST = 3e38


def compact_base(draft: Draft) -> BaseDraft:
    return BaseDraft(draft.rows, draft.pixels.shape, partial(_compact_sensitivity, draft), _compact_lights(draft))


def natural_base(draft: NaturalRendering, space: LogSpace, *, is_read_finely: bool) -> BaseDraft:
    sensitivity, lights = partial(_natural_sensitivity, draft, space), _natural_lights(draft.tone_map, space)
    return BaseDraft(
        draft.rows, draft.pixels.shape, sensitivity, lights, is_natural=True, is_read_finely=is_read_finely
    )


def _compact_sensitivity(draft: Draft) -> Floats:
    """Squared PU21 error per squared code: components x block rows x block columns."""

    colours = draft.companding.colours

    def at(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
        planes = draft.space.forward(draft.pixels.grid(rows, columns))
        weights = (
            squared_visibility(planes) if len(planes) == 1 else mix(squared_visibility(planes), colours.error_spread)
        )
        gains, offsets = draft.maps.near(rows, columns)
        weights[0] *= np.square(draft.companding.curve.code_size((colours.level(planes) - offsets) / gains) * gains)
        return weights

    blocks = block_means(at, *draft.pixels.shape[:2])
    blocks[0] = np.maximum(blocks[0], _LEAST_PER_CODE**2)
    return blocks


def _natural_sensitivity(draft: NaturalRendering, space: LogSpace) -> Floats:
    """The same for a natural base, found by decoding a sample with each component moved by one code."""
    unbounded = replace(space, low=(-_LARGEST,) * space.channels, high=(_LARGEST,) * space.channels)
    finish = finisher(draft.tone_map, unbounded)

    def at(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
        codes, local = draft.codes_at(rows, columns)
        pixels = np.empty((*codes.shape[1:], len(codes)), np.float32)

        def decoded() -> Floats:
            finish(draft.tone_map.invert(codes, ycbcr=True)[0], local, pixels)
            return space.forward(pixels)

        exact, weights = decoded(), np.empty_like(codes)
        visibility = squared_visibility(exact)
        for plane, weight in zip(codes, weights, strict=True):
            plane -= 1
            np.mean(np.square(decoded() - exact) * visibility, axis=0, out=weight)
            plane += 1
        return np.minimum(weights, np.float32(_MOST_PER_CODE**2))

    blocks = block_means(at, *draft.pixels.shape[:2])
    np.maximum(blocks, np.float32(_LEAST_PER_CODE**2) * _SHOWN_ERROR[: len(blocks), None, None], out=blocks)
    return blocks


def _natural_lights(tone_map: ToneMap, space: LogSpace) -> Floats:
    """Squared PU21 error per squared code, for each grey in the shoulder. A small light escapes a block's sample."""
    light, _ = tone_map.invert(np.arange(256, dtype=np.float32)[None], ycbcr=False)
    logs = np.log1p(np.clip(light[0].astype(np.float64) * tone_map.unit / space.toe, 0, 1e30)).astype(np.float32)
    return _in_shoulder(squared_visibility(logs) * np.square(np.gradient(logs)))


def _compact_lights(draft: Draft) -> Floats:
    """The same for a compact base, at the gain that a light's edge gets."""
    curve = draft.companding.curve
    logs = curve.code_size(curve.values(np.arange(256, dtype=np.float32))) * np.percentile(
        draft.maps.gain[::3, ::3], 99
    )
    return _in_shoulder(squared_visibility(np.full(256, np.inf, np.float32)) * np.square(logs))


def _in_shoulder(weights: Floats) -> Floats:
    capped = np.minimum(weights, _MOST_PER_CODE**2) * (np.arange(256) >= _SHOULDER_CODE)
    return np.asarray(np.maximum.accumulate(capped), np.float32)
