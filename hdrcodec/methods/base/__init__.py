"""Renders and codes the base, for every method."""
