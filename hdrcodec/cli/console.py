"""The command's output: results on stdout, and one line on stderr for each warning or error."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from typing import TextIO

from hdrcodec.core.errors import HdrCodecError, HdrCodecWarning, OptionError

_BAR_WIDTH = 30


@dataclass
class Console:
    out: TextIO
    err: TextIO
    _bar_shown: bool = False
    _is_piping: bool = False

    def reserve_output(self) -> None:
        """From here on, stdout is for a file's bytes alone."""
        if self.out.isatty():
            raise OptionError("binary data is not written to a terminal; redirect the output, or name a file")
        self._is_piping = True

    def pipe(self, data: bytes) -> None:
        try:
            self.out.buffer.write(data)
            self.out.buffer.flush()
        except OSError as error:
            _silence(self.out)
            raise HdrCodecError(f"cannot be written: {error.strerror}", "standard output") from error

    def progress(self, done: int, total: int | None) -> None:
        """Draws a progress bar, if stderr is a terminal."""
        if self.err.isatty():
            filled = _BAR_WIDTH * done // total if total else 0
            self.err.write(f"\r[{'#' * filled:{_BAR_WIDTH}}] {done}/{total}" if total else f"\r{done}")
            self.err.flush()
            self._bar_shown = True

    def clear(self) -> None:
        if self._bar_shown:
            self.err.write(f"\r{'':{_BAR_WIDTH + 20}}\r")  # older Windows consoles print an escape code as it is
            self.err.flush()
            self._bar_shown = False

    def say(self, *lines: str) -> None:
        self.clear()
        _print("\n".join(map(escaped, lines)), self.err if self._is_piping else self.out)

    def complain(self, text: str) -> None:
        self.clear()
        _print("hdrcodec: " + escaped(text), self.err)


def escaped(text: str) -> str:
    """Names come from files, and a control character in one could take over a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # as after `| head`; the second is Windows's
            raise
        _silence(stream)


def _silence(stream: TextIO) -> None:
    """Points a broken stream at the null device, or Python's flush at exit would fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def open_console() -> Iterator[Console]:
    """Mutes all output but the console's, because OpenEXR and libtiff print their own errors for a damaged file."""
    with ExitStack() as stack:
        console = Console(sys.stdout, stack.enter_context(_private_stderr()))
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(redirect_stderr(io.StringIO()))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", HdrCodecWarning)
        warnings.showwarning = lambda message, *_, **__: console.complain(f"warning: {message}")
        stack.callback(console.clear)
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
