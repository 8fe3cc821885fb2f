"""Ward (2006): a small HDR image gives the low frequencies, and the base gives the high ones."""
