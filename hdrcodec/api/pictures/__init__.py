"""The HDR of a Pillow image.

Pillow works on the 8-bit picture alone, and the plugin only notes each operation in a history. When the HDR is wanted,
the history is replayed on it, and the picture's pixels are checked against what the history should have given.
"""
