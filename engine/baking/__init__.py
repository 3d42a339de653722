"""Precomputed light transport: sample points on the nodes, one baker for each method, and their cache."""
