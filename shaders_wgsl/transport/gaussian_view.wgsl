// Each sample's Gaussian lobes for the eye, into one texel.
#include transport_view
#include gaussians

@fragment
fn aim_lobes(covered: Covered) -> @location(0) vec4u {
    let number = min((u32(covered.pixel.y) << WIDTH_BITS) + u32(covered.pixel.x), bake.samples - 1u);
    let towards = select(normalize(bake.eye - samples[number].position), bake.towards, bake.is_far != 0u);
    return pack_gaussians(gaussians_at(number, towards));
}
