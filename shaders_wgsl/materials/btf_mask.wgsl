// A depth of one where a BTF is seen, and of zero elsewhere.
#include screen
#include gbuffer

var surfaces: texture_2d<u32>;
var depths: texture_2d<f32>;

@fragment
fn mark(covered: Covered) -> @builtin(frag_depth) f32 {
    let pixel = vec2u(covered.pixel.xy);
    return f32(textureLoad(depths, pixel, 0).x > 0.0 && is_btf(textureLoad(surfaces, pixel, 0)));
}
