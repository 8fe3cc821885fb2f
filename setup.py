"""Builds the C kernels. Everything else is declared in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup

KERNELS = Path("hdrcodec/core/kernels")
# Without contraction, every instruction set rounds alike and writes the same file.
UNIX_FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]

setup(
    ext_modules=[
        Extension(
            "hdrcodec.core.kernels._native",
            sources=sorted(path.as_posix() for path in KERNELS.glob("*.c")),
            depends=sorted(path.as_posix() for path in KERNELS.glob("*.h")),
            extra_compile_args=["/std:c11", "/O2"] if sys.platform == "win32" else UNIX_FLAGS,
            py_limited_api=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
