"""Standard gain maps: the HDR image is the base times a stored picture of gains."""
