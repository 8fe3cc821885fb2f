"""JPEG: its segments, a reader, and a writer that chooses its own coefficients.

The writer is ours because libjpeg, as Python's libraries expose it, accepts only pixels.
"""
