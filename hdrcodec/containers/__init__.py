"""JPEG segments and TIFF tags. They know no mathematics."""
