// One texture into another.
#include screen
#include color

var source: texture_2d<f32>;
var linear_sampler: sampler;

@fragment
fn copy(covered: Covered) -> @location(0) vec4f {
    return textureLoad(source, vec2u(covered.pixel.xy), 0);
}

// At half the size, this is the mean of four texels.
@fragment
fn resample(covered: Covered) -> @location(0) vec4f {
    return textureSampleLevel(source, linear_sampler, covered.uv, 0.0);
}

// For a target that encodes sRGB by itself, from a picture that is encoded already.
@fragment
fn resample_srgb(covered: Covered) -> @location(0) vec4f {
    let color = textureSampleLevel(source, linear_sampler, covered.uv, 0.0);
    return vec4f(srgb_to_linear(color.rgb), color.a);
}

// The other way round: a linear picture, encoded as sRGB.
@fragment
fn encode_srgb(covered: Covered) -> @location(0) vec4f {
    return vec4f(linear_to_srgb(textureLoad(source, vec2u(covered.pixel.xy), 0).rgb), 1.0);
}
