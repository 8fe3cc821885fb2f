"""TIFF: its tags and samples, and the files that hold HDR pixels directly."""
