"""A JPEG coder that chooses its own coefficients. libjpeg, as Python's libraries expose it, accepts only pixels."""
