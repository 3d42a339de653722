"""The version of OpenCascade, and the collections that version 8 renamed. CadQuery still comes with 7.9."""

import OCP

OCC_MAJOR = int(OCP.__version__.partition(".")[0])

if OCC_MAJOR >= 8:
    from OCP.collections import HArray1_double as RealArray
    from OCP.collections import HArray1_IGESGeom_CurveOnSurface as IgesCurveArray
    from OCP.collections import IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher as ShapeMap
    from OCP.collections import Sequence_TDF_Label as LabelSequence
else:
    from OCP.IGESGeom import IGESGeom_HArray1OfCurveOnSurface as IgesCurveArray
    from OCP.TColStd import TColStd_HArray1OfReal as RealArray
    from OCP.TDF import TDF_LabelSequence as LabelSequence
    from OCP.TopTools import TopTools_IndexedMapOfShape as ShapeMap

__all__ = ["OCC_MAJOR", "IgesCurveArray", "LabelSequence", "RealArray", "ShapeMap"]
