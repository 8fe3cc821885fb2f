"""Binds functions of the compiled library. ctypes releases the GIL for the length of each call."""

import ctypes
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.ctypeslib import ndpointer

_spec = find_spec("hdrcodec.core.kernels._native")
if _spec is None or _spec.origin is None:
    raise ImportError("hdrcodec's C kernels are not built; install the package with `pip install .`")
_library = ctypes.CDLL(_spec.origin)

INDEX = ctypes.c_ssize_t
FLOAT = ctypes.c_float
DOUBLE = ctypes.c_double
FLOATS, BYTES, INT16S, UINT16S, INT32S, UINT32S, INT64S = (
    ndpointer(dtype, flags=("C_CONTIGUOUS", "ALIGNED"))
    for dtype in (np.float32, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64)
)


def bind(name: str, *arguments: Any, result: Any = None) -> Callable[..., Any]:
    function = _library[name]
    function.argtypes, function.restype = arguments, result
    return function


def require(condition: bool) -> None:
    """Unlike `assert`, this survives `python -O`: a wrong shape would corrupt memory."""
    if not condition:
        raise AssertionError("a kernel was given arrays of the wrong shape")
