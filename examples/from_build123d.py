"""A solid from build123d, which keeps its exact surfaces. CadQuery's are added in the same way."""

from build123d import Axis, Box, Cylinder, fillet

import veduta

plate = fillet(Box(80, 50, 10).edges().filter_by(Axis.Z), 8) - Cylinder(11, 10)

scene = veduta.Scene()
scene.add(plate, name="plate")  # millimetres, Z up
scene.render.edges = True
with veduta.Renderer((640, 480)) as renderer:
    renderer.render(scene).save("from_build123d.png")
