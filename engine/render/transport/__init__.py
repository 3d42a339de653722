"""Baked light in the frame: one module for each method of transport, and what they share."""
