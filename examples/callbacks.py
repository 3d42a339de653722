"""Callbacks for picks and frames: a click paints a part, and the model turns. python callbacks.py car.step"""

import sys

from rendercanvas.auto import RenderCanvas, loop

import veduta

scene = veduta.Scene()
model = scene.add(sys.argv[1])
viewer = veduta.Viewer(RenderCanvas(size=(640, 480)), scene)


@viewer.on_pick
def paint(hit):
    if hit:
        hit.node.material = veduta.Material(color="#ff8800")


@viewer.on_frame
def turn(frame):
    model.rotation = (0, model.rotation[1] + 1, 0)


loop.run()
