"""AVIF and HEIC, which share one box structure."""
