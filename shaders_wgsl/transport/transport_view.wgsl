// Shade each of a bake's samples for the eye, into one texel.
#include screen
#include transport_sample

var<uniform> bake: Bake;
var<storage> samples: array<Sample>;
var<storage> weights: array<u32>;
var<storage> rows: array<vec2u>;

fn number_at(covered: Covered) -> u32 {
    return (u32(covered.pixel.y) << WIDTH_BITS) + u32(covered.pixel.x);
}

@fragment
fn shade_samples(covered: Covered) -> @location(0) vec4u {
    let number = min(number_at(covered), bake.samples - 1u);
    return shaded(number, select(normalize(bake.eye - samples[number].position), bake.towards, bake.is_far != 0u));
}
