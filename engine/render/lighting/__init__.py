"""Deferred lighting: the environment, lamps, shadow maps and transparent layers."""
