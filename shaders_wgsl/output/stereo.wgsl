// An eye's depth and identities, into its half of the picture.
#include screen

var<uniform> shifts: vec2i;  // of columns, and of the numbers of draws
var ids: texture_2d<u32>;
var depths: texture_2d<f32>;

struct Pasted {
    @location(0) ids: vec2u,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn paste(covered: Covered) -> Pasted {
    let pixel = vec2i(covered.pixel.xy) + vec2i(shifts.x, 0);
    let id = textureLoad(ids, pixel, 0).xy;
    let names_a_draw = i32(id.x) >= 0;
    return Pasted(vec2u(id.x + select(0u, u32(shifts.y), names_a_draw), id.y), textureLoad(depths, pixel, 0).x);
}
