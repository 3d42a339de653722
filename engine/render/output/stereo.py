"""Side-by-side stereo. The eyes look the same way, and their pictures are cropped so that they agree at the target."""

from dataclasses import replace

import numpy as np
import wgpu

from veduta.core.arrays import Box, Vector
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer, copy_texture
from veduta.gpu.encoder import Encoder
from veduta.gpu.pipelines import attachment, cover, depth_attachment, render_pipeline
from veduta.render.targets import ID_FORMAT, Targets
from veduta.render.view import View
from veduta.scene.camera import Camera, view_height

_COMFORTABLE = 1 / 30  # the eyes' separation over the distance to the target


class StereoView(View):
    """The whole picture. `eyes` are its two views, and `crops` the first column of each that is shown."""

    def __init__(
        self, camera: Camera, size: tuple[int, int], bounds: Box | None, pixel_error: float, separation: float | None
    ) -> None:
        super().__init__(camera, size, bounds, pixel_error)
        self.half_width, half = -(-size[0] // 2), (separation or _COMFORTABLE * self.distance) / 2
        # Parallel rays have no parallax, so orthographic eyes turn towards the target.
        shift = 0 if self.is_orthographic else min(round(half * size[1] / view_height(camera)), self.half_width // 2)
        self.crops, self.eyes = (2 * shift, 0), []
        for step in (-half * self.axes[0], half * self.axes[0]):
            target = np.add(camera.target, step * (not self.is_orthographic))
            eye = replace(camera, eye=self.eye + step, target=target, height=view_height(camera))
            self.eyes.append(View(eye, (self.half_width + 2 * shift, size[1]), bounds, pixel_error))
            self.eyes[-1].lens, self.eyes[-1].unproject = (
                self.eyes[-1].lens._replace(near=self.lens.near),
                self.unproject,
            )

    def ray(self, x: float, y: float) -> tuple[Vector, Vector]:
        side = int(x >= self.half_width)
        return self.eyes[side].ray(x - side * self.half_width + self.crops[side], y)


class StereoPass:
    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device, self._shifts = device, Buffer(device, "stereo", UNIFORM)
        self._inputs = Bindings(device, "FRAGMENT", shifts="uniform", ids="uint", depths="depth")

    def paste(self, view: StereoView, side: int, eye: Targets, whole: Targets, first_draw: int) -> None:
        """Put an eye's pictures in their half. The numbers of its draws then start at `first_draw`."""
        left, crop, encoder = side * view.half_width, view.crops[side], Encoder(self._device)
        width, height = min(view.half_width, view.size[0] - left), view.size[1]
        pairs = (
            (eye.picture, whole.picture),
            (eye.radiance, whole.radiance),
            (eye.gbuffer.surface, whole.gbuffer.surface),
        )
        for source, target in pairs:
            assert source is not None and target is not None
            copy_texture(encoder, source, target, (crop, 0, width, height), (left, 0))
        self._shifts.write(np.array([crop - left, first_draw], np.int32))
        drawing = encoder.begin_render_pass(
            color_attachments=[attachment(whole.gbuffer.ids)],
            depth_stencil_attachment=depth_attachment(whole.gbuffer.depth),
        )
        drawing.set_scissor_rect(left, 0, width, height)
        inputs = self._inputs(shifts=self._shifts.handle, ids=eye.gbuffer.ids, depths=eye.gbuffer.depth)
        state = {"vertex": "cover", "fragment": "paste", "targets": (ID_FORMAT,), "depth_compare": "always"}
        cover(drawing, render_pipeline(self._device, "stereo", (self._inputs.layout,), **state), inputs)
        drawing.end()
        encoder.submit()
