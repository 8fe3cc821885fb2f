"""JPEG segments and TIFF tags. They know no mathematics."""

IDENTIFIER = b"hdrcodec\0"
