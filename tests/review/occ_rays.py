"""Where OpenCascade says that a ray meets a shape."""

import numpy as np
from OCP.gp import gp_Dir, gp_Lin, gp_Pnt
from OCP.IntCurvesFace import IntCurvesFace_ShapeIntersector


def first_hit(shape, origin, way):
    caster = IntCurvesFace_ShapeIntersector()
    caster.Load(shape, 1e-9)
    caster.Perform(gp_Lin(gp_Pnt(*origin), gp_Dir(*way)), 0, 1e30)
    hits = sorted((caster.WParameter(i), caster.Pnt(i).Coord()) for i in range(1, caster.NbPnt() + 1))
    return np.array(hits[0][1]) if hits else None
