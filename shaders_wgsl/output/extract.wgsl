// Depth and the packed normal, into textures that can be read back, or read while depth is tested.
#include screen

var surfaces: texture_2d<u32>;
var depths: texture_2d<f32>;

@fragment
fn extract(covered: Covered) -> @location(0) vec2u {
    let pixel = vec2u(covered.pixel.xy);
    return vec2u(bitcast<u32>(textureLoad(depths, pixel, 0).x), textureLoad(surfaces, pixel, 0).x);
}

// As an integer, since OpenGL may not draw to 32-bit floats.
@fragment
fn copy_depth(covered: Covered) -> @location(0) u32 {
    return bitcast<u32>(textureLoad(depths, vec2u(covered.pixel.xy), 0).x);
}
