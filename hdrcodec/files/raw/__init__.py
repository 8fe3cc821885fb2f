"""Camera raw files, through the `raw` extra."""
