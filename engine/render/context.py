"""The seam between the frame and its passes: what a pass is, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import wgpu

from veduta.core.arrays import Bytes, Records
from veduta.gpu.encoder import Encoder
from veduta.render.quality import QualityLevel
from veduta.render.shared import Shared
from veduta.render.targets import GBuffer, Targets
from veduta.render.view import View
from veduta.render.visibility.depth_pyramid import GpuPyramid
from veduta.render.visibility.draw_list import DrawList
from veduta.scene.scene import Scene
from veduta.scene.settings import RenderSettings
from veduta.scene.snapshot import Snapshot

Offset = tuple[float, float]  # of a sample, in pixels right of and below the pixel's centre
CENTRE: Offset = (0.0, 0.0)


@dataclass(eq=False)
class FrameContext:
    """One view of one frame. The passes fill in the fields that have a default or none."""

    scene: Scene
    snapshot: Snapshot
    view: View
    settings: RenderSettings  # the scene's, lowered to the `quality`
    quality: QualityLevel
    is_still: bool  # it may wait for pages, bakes and the GPU; a moving frame never does
    is_cluster_view: bool
    output: Targets  # what the `Frame` will read
    scratch: Targets  # of the same size; nothing in it outlives the frame
    encoder: Encoder

    # Set by `Pass.prepare`.
    offsets: tuple[Offset, ...] = (CENTRE,)  # of the samples
    targets: Targets = field(init=False)  # what the samples are drawn into: `output`, unless that must be kept
    draws: DrawList = field(init=False)
    pyramid: GpuPyramid | None = None  # None without occlusion culling
    exposure: float = 1.0
    baked_lamps: int = 0  # the kinds of lamp whose light is baked on every surface
    needs_radiance: bool = False  # a pass works on radiance, so lighting may not write the picture directly
    is_settled: bool = True  # nothing is on its way that would improve this view
    inputs: list[object] = field(default_factory=list)  # what the picture depends on, to tell a view at rest by

    # Set for each sample.
    sample: int = 0
    view_record: Records = field(init=False)  # VIEW
    gbuffer: GBuffer = field(init=False)
    radiance: wgpu.GPUTextureView = field(init=False)
    deliver_pyramid: Callable[[Bytes], None] | None = None  # if selection wants this sample's finest level
    glass_reflection: wgpu.GPUTextureView | None = None  # what the nearest glass mirrors
    written: set[str] = field(default_factory=set)  # the `Pass.writes` so far

    @property
    def offset(self) -> Offset:
        return self.offsets[self.sample]

    @property
    def is_last_sample(self) -> bool:
        return self.sample == len(self.offsets) - 1


class Pass:
    """One step of the frame. Each view has its own object of each pass, so its attributes are that view's state.

    A frame calls every `prepare`. Then for each sample it calls `encode` of the passes that apply and whose `reads`
    have all been written. After the frame is submitted, it calls every `finish`, last to first.
    """

    reads: ClassVar[tuple[str, ...]] = ()
    writes: ClassVar[tuple[str, ...]] = ()

    def __init__(self, shared: Shared) -> None:
        self.shared, self.device = shared, shared.device

    def prepare(self, frame: FrameContext) -> None:
        """Work that all samples share."""

    def applies(self, frame: FrameContext) -> bool:
        """Whether this sample needs the pass."""
        return True

    def encode(self, frame: FrameContext) -> None:
        """Record one sample's commands in `frame.encoder`."""

    def finish(self, frame: FrameContext) -> None:
        """Work for later frames."""

    def close(self) -> None:
        """Give back the view's own GPU memory."""
