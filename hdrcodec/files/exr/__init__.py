"""OpenEXR files."""
