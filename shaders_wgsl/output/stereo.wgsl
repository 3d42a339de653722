// An eye's depth and identities, into its half of the picture.
#include screen

@group(0) @binding(0) var<uniform> shifts: vec2i;  // of columns, and of the numbers of draws
@group(0) @binding(1) var ids: texture_2d<u32>;
@group(0) @binding(2) var depths: texture_2d<f32>;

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
