"""Subband companding (Li, Sharan and Adelson 2005, section 5): the base alone expands to the HDR image."""
