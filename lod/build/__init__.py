"""Building a mesh's cluster hierarchy: partitioning, simplification and the error of each cluster."""
