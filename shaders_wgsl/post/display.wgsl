// The picture, from radiance.
#include screen
#include tone_map

var source: texture_2d<f32>;
var<uniform> display: Display;

@fragment
fn to_picture(covered: Covered) -> @location(0) vec4f {
    return picture_color(textureLoad(source, vec2u(covered.pixel.xy), 0));
}

// Still linear, and marked as unlit so that `to_picture` only encodes it.
@fragment
fn tone_map(covered: Covered) -> @location(0) vec4f {
    return vec4f(tone_mapped(textureLoad(source, vec2u(covered.pixel.xy), 0)), 1.0);
}
