"""Ways into a renderer, for tests that look at more than its pictures."""

from veduta.render.renderer import pipeline_of


def pass_of(renderer, kind):
    """The first view's object of a pass."""
    return next(each for each in pipeline_of(renderer).views[0].passes if isinstance(each, kind))


def reflector_of(renderer):
    from veduta.render.reflections.passes import Reflections

    return pass_of(renderer, Reflections).reflector


def selector_of(renderer):
    return pipeline_of(renderer).shared.selector


def settled(renderer, scene, camera, most=200):
    """The first moving frame from this camera that nothing would improve. Each waits for all that it has started."""
    for _ in range(most):
        frame = renderer.render(scene, camera, wait=False)
        if frame.stats.settled:
            return frame
        catch_up(renderer)
    raise AssertionError("the view never settled")


def catch_up(renderer):
    """Wait for the selection that runs ahead and for the pages on their way, so that no test depends on timing."""
    selector_of(renderer).join()
    selector_of(renderer).store.streamer.wait_for_reads()
