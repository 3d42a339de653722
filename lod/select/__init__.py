"""Level-of-detail selection for a view: the instance tree, and the cut of each cluster hierarchy."""
