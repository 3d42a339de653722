"""One camera's way through the frame, with all that it keeps for the next: draw list, depth pyramid and history."""

from collections.abc import Sequence

from veduta.gpu.profiler import Profiler
from veduta.render.context import FrameContext, Pass
from veduta.render.passes import check_order
from veduta.render.shared import Shared


class ViewState:
    """Any number of views share one pool: a stereo pair has two, and a huge picture's tiles use one in turn."""

    def __init__(self, shared: Shared, passes: Sequence[type[Pass]]) -> None:
        check_order(passes)
        self.passes = [each(shared) for each in passes]

    def record(self, frame: FrameContext, profiler: Profiler) -> None:
        """Run the passes. The commands of the last sample are left in `frame.encoder`, for the caller to submit."""
        frame.targets = frame.output
        for each in self.passes:
            profiler.label(type(each).__name__)
            each.prepare(frame)
        frame.targets.begin_drawing()
        for sample in range(len(frame.offsets)):
            frame.sample = sample
            if sample:
                frame.encoder.submit()  # before the uniforms are written over
            frame.gbuffer, frame.written, frame.glass_reflection = frame.targets.gbuffer, set(), None
            frame.radiance = (frame.scratch if len(frame.offsets) > 1 else frame.targets).radiance
            for each in self.passes:
                if frame.written.issuperset(each.reads) and each.applies(frame):
                    profiler.label(type(each).__name__)
                    each.encode(frame)
                    frame.written.update(each.writes)

    def finish(self, frame: FrameContext) -> None:
        """Once the frame has been submitted."""
        for each in reversed(self.passes):
            each.finish(frame)

    def close(self) -> None:
        for each in self.passes:
            each.close()
