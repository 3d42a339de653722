"""CAD as exact surfaces: trimmed NURBS patches, sewing, the seam graph and tessellation."""
