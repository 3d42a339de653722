"""Readers of model files. Each gives an `Asset`."""
