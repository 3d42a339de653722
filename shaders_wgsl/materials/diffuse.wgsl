// The diffuse model: the standard one with its specular lobe weighted by zero, which spares every pixel a branch.
#include gbuffer

fn specular_share(surface: Surface) -> f32 {
#if ALL_MATT
    return 0.0;  // so that the compiler leaves out all that is glossy
#else
    return select(1.0, 0.0, surface.flags == MATT);
#endif
}
