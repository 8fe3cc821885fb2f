"""The command's output: results on stdout, and one line on stderr for each warning or error."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from typing import TextIO

from hdrcodec.errors import HdrCodecWarning


@dataclass(frozen=True)
class Console:
    out: TextIO
    err: TextIO

    def say(self, text: str) -> None:
        _print(text, self.out)

    def complain(self, text: str) -> None:
        _print("hdrcodec: " + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text), self.err)


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:  # as after `| head`; without this, Python complains again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def open_console() -> Iterator[Console]:
    """Inside, only the console is heard. Given a damaged file, OpenEXR and libtiff print as well as fail."""
    with ExitStack() as stack:
        console = Console(sys.stdout, stack.enter_context(_private_stderr()))
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(redirect_stderr(io.StringIO()))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", HdrCodecWarning)
        warnings.showwarning = lambda message, *_, **__: console.complain(f"warning: {message}")
        yield console


@contextmanager
def _private_stderr() -> Iterator[TextIO]:
    descriptor = None
    with suppress(OSError, ValueError):
        descriptor = sys.stderr.fileno()
    if descriptor != 2:
        yield sys.stderr
        return
    with os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding) as real, open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 2)
        try:
            yield real
        finally:
            os.dup2(real.fileno(), 2)
