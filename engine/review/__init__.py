"""Measuring what a frame shows."""
