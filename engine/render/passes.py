"""The frame: its passes, in their order. `context.py` says what a pass is."""

from collections.abc import Sequence

from veduta.render.context import Pass
from veduta.render.geometry.caps import SectionCaps
from veduta.render.geometry.gbuffer import Disocclusion, GBufferPass, GlassIds
from veduta.render.lighting.direct import DirectLighting
from veduta.render.lighting.lights import Lights
from veduta.render.lighting.shading import DeferredLighting
from veduta.render.lighting.shadows import Shadows
from veduta.render.lighting.transparency import Glass
from veduta.render.overlay.edges import Edges
from veduta.render.overlay.zebra import Zebra
from veduta.render.post.antialias import TemporalAntialias
from veduta.render.post.tone_map import Accumulate, ToneMap
from veduta.render.reflections.passes import Reflections
from veduta.render.transport.passes import Bakes, Relighting
from veduta.render.visibility.passes import DepthPyramidPass, Visibility

FRAME: tuple[type[Pass], ...] = (
    Bakes,  # loads the baked light, or starts baking it
    Lights,  # the environment, the lamps and the exposure
    Relighting,  # lights each bake's samples
    Shadows,  # redraws the shadow maps that are out of date
    Visibility,  # the draw list: selected ahead on a thread, and kept on the GPU
    GBufferPass,  # draws what last frame's depth pyramid does not hide
    SectionCaps,  # closes the solids that a section cuts
    DepthPyramidPass,  # for occlusion culling: now, in the next frame, and later on the CPU
    Disocclusion,  # draws what the old pyramid hid and the new one does not
    Reflections,  # fills and lights a second G-buffer for each reflector
    Glass,  # peels and lights transparent layers from the front
    DirectLighting,  # lights and tone-maps a simple moving frame in one shader
    DeferredLighting,  # otherwise: the environment, then each lamp
    Zebra,
    Edges,
    Accumulate,  # the mean of a still's samples
    GlassIds,  # so that depth and picking find glass too
    ToneMap,
    TemporalAntialias,  # reprojects the last picture while moving, and converges at rest
)


def check_order(passes: Sequence[type[Pass]]) -> None:
    """Raise `TypeError` if a pass reads what none before it writes, since it would never run."""
    written: set[str] = set()
    for each in passes:
        if missing := set(each.reads) - written:
            raise TypeError(f"{each.__name__} reads {', '.join(sorted(missing))}, which no pass before it writes")
        written.update(each.writes)
