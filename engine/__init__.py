"""Veduta: a scene-graph engine for reviewing huge CAD and scanned models."""
