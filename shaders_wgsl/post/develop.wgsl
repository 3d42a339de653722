// The picture, from radiance.
#include screen
#include tone_map

@group(0) @binding(0) var radiance: texture_2d<f32>;
@group(0) @binding(2) var<uniform> display: Display;

@fragment
fn develop(covered: Covered) -> @location(0) vec4f {
    return developed(textureLoad(radiance, vec2u(covered.pixel.xy), 0));
}

// Still linear, and marked as unlit so that `develop` only encodes it.
@fragment
fn tone_map(covered: Covered) -> @location(0) vec4f {
    return vec4f(tone_mapped(textureLoad(radiance, vec2u(covered.pixel.xy), 0)), 1.0);
}
