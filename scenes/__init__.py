"""Example scenes, and the generators of their models."""
