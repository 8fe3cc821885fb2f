"""Joins a method to a container."""
