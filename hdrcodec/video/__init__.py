"""Backward-compatible HDR video (Ward 2006): an ordinary H.264 track, and a small HDR track beside it."""

from hdrcodec.video.reader import frames
from hdrcodec.video.writer import encode

__all__ = ["encode", "frames"]
