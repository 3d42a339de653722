"""Point clouds as splats: small discs, and a tree of pages in which they merge."""
