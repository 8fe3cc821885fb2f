"""Binds functions of the compiled library. ctypes releases the GIL for the length of each call."""

import ctypes
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def _load() -> ctypes.CDLL:
    """On x86-64 there is a second library, with the same results, for processors that have AVX2."""
    plain, wide = (find_spec(f"{__package__}.{name}") for name in ("_native", "_native_avx2"))
    if plain is None:
        raise ImportError("hdrcodec's C kernels are not built; install the package with `pip install .`")
    library = ctypes.CDLL(plain.origin)
    return ctypes.CDLL(wide.origin) if wide and library.has_avx2() else library


_library = _load()


class _Array:
    """An argument that checks what NumPy's `ndpointer` does, in a fraction of its time."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)

    def from_param(self, array: NDArray[Any]) -> object:
        flags = array.flags
        if array.dtype != self._dtype or not (flags.c_contiguous and flags.aligned):
            raise TypeError(f"need a contiguous, aligned array of {self._dtype}")
        if flags.writeable and array.size:  # quicker, but needs a writeable, non-empty array
            return ctypes.byref(ctypes.c_char.from_buffer(array.data))
        return ctypes.c_void_p(array.ctypes.data)


INDEX = ctypes.c_ssize_t
FLOAT = ctypes.c_float
DOUBLE = ctypes.c_double
FLOATS, BYTES, INT16S, UINT16S, INT32S, UINT32S, INT64S, UINT64S = (
    _Array(dtype) for dtype in (np.float32, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64)
)


def bind(name: str, *arguments: Any, result: Any = None) -> Callable[..., Any]:
    function = _library[name]
    function.argtypes, function.restype = arguments, result
    return function


def require(condition: bool) -> None:
    """Unlike `assert`, this survives `python -O`: a wrong shape would corrupt memory."""
    if not condition:
        raise AssertionError("a kernel was given arrays of the wrong shape")
