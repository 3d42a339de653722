import pytest
import wgpu

from veduta.gpu.device import shared_device
from veduta.gpu.encoder import Encoder
from veduta.gpu.shaders import attachment
from veduta.render.targets import Targets


def draw_without_a_pipeline(encoder, target):
    drawing = encoder.begin_render_pass(color_attachments=[attachment(target)])
    drawing.draw(3)
    drawing.end()


def copy_beyond_the_edge(encoder, target):
    place = {"texture": target.texture, "origin": (0, 0, 0)}
    encoder.copy_texture_to_texture(place, place, (9, 9, 1))


@pytest.mark.parametrize("mistake", [draw_without_a_pipeline, copy_beyond_the_edge])
def test_a_mistake_is_raised_by_the_time_the_encoder_finishes(mistake):
    encoder = Encoder(shared_device())
    with pytest.raises(wgpu.GPUError):
        mistake(encoder, Targets(shared_device(), (4, 4)).picture)
        encoder.finish()
