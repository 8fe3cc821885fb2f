"""Primaries, transfer functions and the log domain."""
