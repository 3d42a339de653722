"""A surface from arrays, coloured by its height."""

import numpy as np

import veduta

n = 100
x, z = np.meshgrid(np.linspace(-1, 1, n), np.linspace(-1, 1, n))
y = 0.5 * np.sinc(4 * np.hypot(x, z))
corners = np.arange(n * n).reshape(n, n)[:-1, :-1].reshape(-1, 1)
triangles = (corners + np.array([0, n, 1, 1, n, n + 1])).reshape(-1, 3)
height = ((y - y.min()) / np.ptp(y)).reshape(-1, 1)
colors = (0.02, 0.1, 0.6) + height * (0.9, 0.3, -0.6)

scene = veduta.Scene()
scene.add(veduta.Mesh(np.dstack([x, y, z]).reshape(-1, 3), triangles, colors=colors), name="wave")
with veduta.Renderer((640, 480)) as renderer:
    renderer.render(scene).save("from_numpy.png")
