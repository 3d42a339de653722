"""Drawing into the colour and depth textures of a program that has a wgpu device of its own."""

import sys

import PIL.Image
import wgpu

import veduta

size = 640, 480
device = wgpu.gpu.request_adapter_sync().request_device_sync()
color = device.create_texture(size=(*size, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT|COPY_SRC")
depth = device.create_texture(size=(*size, 1), format="depth32float", usage="RENDER_ATTACHMENT")

with veduta.Renderer(size, device=device) as renderer:
    frame = renderer.render(veduta.load(sys.argv[1]))
    frame.draw_into(color, depth, depth_range=(0.01, 100))
    world_to_clip = frame.clip_matrix((0.01, 100))  # for the host's own passes, which load both textures

pixels = device.queue.read_texture({"texture": color}, {"bytes_per_row": 4 * size[0]}, color.size)
PIL.Image.frombytes("RGBA", size, bytes(pixels)).save("host_device.png")
