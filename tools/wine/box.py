"""`box.py FILE` writes a box of 30 x 20 x 10 mm as a STEP file."""

import sys

from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

writer = STEPControl_Writer()
writer.Transfer(BRepPrimAPI_MakeBox(30, 20, 10).Shape(), STEPControl_AsIs)
writer.Write(sys.argv[1])
