"""EXIF and XMP. Both travel as bytes, and only what must change is patched."""
