// One texture into another.
#include screen

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var smoothly: sampler;

@fragment
fn copy(covered: Covered) -> @location(0) vec4f {
    return textureLoad(source, vec2u(covered.pixel.xy), 0);
}

// At half the size, this is the mean of four texels.
@fragment
fn resample(covered: Covered) -> @location(0) vec4f {
    return textureSampleLevel(source, smoothly, covered.uv, 0.0);
}
