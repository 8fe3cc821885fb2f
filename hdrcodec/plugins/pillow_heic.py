"""A PQ or HLG HEIC in Pillow. It has a module of its own because it needs the `heif` extra."""

from pillow_heif import HeifImageFile

from hdrcodec.plugins.pillow_open import HdrFile


class HdrSignalHeicFile(HdrFile, HeifImageFile):
    pass
