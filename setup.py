"""Builds the C kernels. Everything else is declared in pyproject.toml."""

import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup

KERNELS = Path("hdrcodec/core/kernels")
# Without contraction, every instruction set rounds alike and writes the same file.
# Python builds its extensions with -fwrapv, which makes indexing slower.
if sys.platform == "win32":
    FLAGS, AVX2 = ["/std:c11", "/O2", "/fp:precise"], ["/arch:AVX2"]
else:
    FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
    AVX2 = ["-Xarch_x86_64", "-mavx2"] if sys.platform == "darwin" else ["-mavx2"]


def library(name: str, flags: list[str]) -> Extension:
    return Extension(
        f"hdrcodec.core.kernels.{name}",
        sources=sorted(path.as_posix() for path in KERNELS.glob("*.c")),
        depends=sorted(path.as_posix() for path in KERNELS.glob("*.h")),
        define_macros=[("MODULE_INIT", f"PyInit_{name}")],
        extra_compile_args=FLAGS + flags,
        py_limited_api=True,
    )


is_x86 = sysconfig.get_platform().endswith(("x86_64", "amd64", "universal2"))
setup(
    ext_modules=[library("_native", []), *([library("_native_avx2", AVX2)] if is_x86 else [])],
    # The libraries share their object files' names, so they must be built in turn.
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build_ext": {"parallel": 0}},
)
