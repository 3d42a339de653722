"""Built models, and the way of their pages from the file into the GPU pool."""
