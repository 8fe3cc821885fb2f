"""Makes one HDR image of an exposure bracket."""
