"""Emulates a camera that stores HDR JPEGs, with the real codec under a firmware's constraints."""

from hdrcodec.camera.shooting import Shot, develop, shoot

__all__ = ["Shot", "develop", "shoot"]
