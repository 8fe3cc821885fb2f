"""What every layer uses: the image, errors, limits, threads, colour, filter banks and the C kernels."""
