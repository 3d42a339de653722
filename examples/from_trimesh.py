"""A mesh from trimesh."""

import trimesh

import veduta

scene = veduta.Scene()
scene.add(trimesh.creation.torus(1, 0.3, 96, 48), material=veduta.Material(color="#e0a030", metallic=1, roughness=0.3))
with veduta.Renderer((640, 480)) as renderer:
    renderer.render(scene).save("from_trimesh.png")
