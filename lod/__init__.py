"""Level of detail for triangle meshes: the simplifier, the cluster hierarchy, its pages and the choice of a cut."""
