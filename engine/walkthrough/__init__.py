"""Timed flights through a scene."""
