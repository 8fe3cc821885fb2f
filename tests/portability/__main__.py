"""Builds the kernels for other compilers and systems, and replays this machine's calls on those that can run here.

`make portability` says what it needs. Linking against each library shows that it exports whatever ctypes loads.
"""

import os
import re
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from recording import record

HERE = Path(__file__).resolve().parent
SOURCES = [path for path in (HERE.parents[1] / "hdrcodec/core/kernels").glob("*.c") if path.name != "module.c"]


def build_settings(platform):
    with mock.patch.dict(sys.modules, setuptools=mock.Mock()), mock.patch("sys.platform", platform):
        return runpy.run_path(str(HERE.parents[1] / "setup.py"))


FLAGS, FOR_MSVC = build_settings("linux")["FLAGS"], build_settings("win32")
ZIG, ARM = [sys.executable, "-m", "ziglang", "cc", "-target"], ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
TARGETS = {  # the compiler, the library's extension, and what runs a program, or None
    "Linux x86-64, GCC, without AVX2": (["gcc"], "so", ["qemu-x86_64", "-cpu", "Nehalem"]),
    "Linux x86-64, Clang": (["clang"], "so", []),
    "Linux x86-64, Clang, AVX2": (["clang", "-mavx2"], "so", []),
    "Linux ARM64, GCC": (["aarch64-linux-gnu-gcc"], "so", ARM),
    "Linux ARM64, Clang": ([*ZIG, "aarch64-linux-gnu"], "so", ARM),
    "Windows x86-64, Clang": ([*ZIG, "x86_64-windows-gnu"], "dll", ["wine"]),
    "Windows x86-64, Clang, AVX2": ([*ZIG, "x86_64-windows-gnu", "-mavx2"], "dll", ["wine"]),
    "Windows ARM64, Clang": ([*ZIG, "aarch64-windows-gnu"], "dll", None),
    "macOS x86-64, Clang, AVX2": ([*ZIG, "x86_64-macos", "-mavx2"], "dylib", None),
    "macOS ARM64, Clang": ([*ZIG, "aarch64-macos"], "dylib", None),
}
ARGUMENTS = {  # the type in C, and how to make one of the next words
    "c_long": ("ptrdiff_t", "words[#].whole"),
    "c_float": ("float", "(float)words[#].real"),
    "c_double": ("double", "words[#].real"),
    "array": ("void *", "memory + words[#].whole"),
    "LP_Table": ("Table *", "&(Table){memory + words[#].whole, words[#].whole, words[#].real, words[#].real}"),
}


def calls_header(kernels):
    declarations, cases = [], []
    for name, kernel in kernels.items():
        types, values = zip(*(ARGUMENTS[getattr(kind, "__name__", "array")] for kind in kernel.argtypes), strict=True)
        declarations.append(f"{'ptrdiff_t' if kernel.restype else 'void'} {name}({', '.join(types)});")
        *pieces, end = ", ".join(values).split("#")
        arguments = "".join(f"{piece}{place}" for place, piece in enumerate(pieces)) + end
        cases.append(f"case {kernel.number}: return {name}({arguments}){'' if kernel.restype else ', 0'};")
    names = ", ".join(f'"{name}"' for name in kernels)
    start = "static int64_t call(int64_t kernel, word *words, char *memory) { switch (kernel) {"
    return "\n".join([*declarations, f"static const char *NAMES[] = {{{names}}};", start, *cases, "} abort(); }\n"])


def run(folder, *words):
    environment = os.environ | {"LD_LIBRARY_PATH": folder, "WINEDEBUG": "-all", "WINEPREFIX": f"{folder}/wine"}
    result = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(f"{words[0]} failed:\n{result.stderr}")
    return result


def compiled_as_by_msvc(folder):
    """Clang then takes the code's branches for MSVC, and the flags that setup.py gives it."""
    mode = ["--driver-mode=cl", "--target=x86_64-pc-windows-msvc", "/clang:-ffreestanding", "/clang:-fbuiltin"]
    without_runtime = ["/GS-", "/Gs1000000", "/Zl", f"/I{HERE / 'headers'}"]
    run(folder, "clang", *mode, *without_runtime, *FOR_MSVC["FLAGS"], *FOR_MSVC["AVX2"], "/c", "--", *SOURCES)
    Path(folder, "runtime.c").write_text("int _fltused;  /* Microsoft's runtime would define this. */")
    return ["runtime.c", *(f"{path.stem}.obj" for path in SOURCES)]


def verdict(folder, compiler, extension, runner, sources=lambda _: SOURCES):
    library = f"libkernels.{extension}"
    run(folder, *compiler, *FLAGS, "-s", "-shared", "-fPIC", *sources(folder), "-o", library, "-lm")
    run(folder, *compiler, *FLAGS, "-s", "-fPIC", "-I.", HERE / "replay.c", library, "-o", "replay.exe", "-lm")
    if runner is None:
        return "compiled and linked only"
    return "; ".join(dict.fromkeys(run(folder, *runner, "./replay.exe", "calls.bin").stdout.splitlines()))


def vectorised_loops(folder, *compiler):
    notes = run(folder, *compiler, *FLAGS, "-fopt-info-vec-optimized", "-c", *SOURCES).stderr
    return set(re.findall(r"(\w+\.[ch]:\d+):\d+: optimized: loop vectorized", notes))


def main():
    cores, recorder, failures = os.sched_getaffinity(0), record(), 0
    os.sched_setaffinity(0, cores)
    print(f"{len(recorder.calls)} calls of {len(recorder.kernels)} kernels")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "calls.bin").write_bytes(b"".join(recorder.calls))
        Path(folder, "calls.h").write_text(calls_header(recorder.kernels))
        as_msvc = (*TARGETS["Windows x86-64, Clang"], compiled_as_by_msvc)
        for name, target in (TARGETS | {"Windows x86-64, Clang as MSVC": as_msvc}).items():
            text = verdict(folder, *target)
            failures += not text.startswith(("compiled", f"{len(recorder.calls)} the same"))
            print(f"{name:32} {text}", flush=True)
        avx2, neon = vectorised_loops(folder, "gcc", "-mavx2"), vectorised_loops(folder, "aarch64-linux-gnu-gcc")
        print(f"GCC vectorises {len(avx2)} loops for AVX2 and {len(neon)} for NEON. Only AVX2: {sorted(avx2 - neon)}")
    return failures


sys.exit(main())
