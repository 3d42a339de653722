// The mask of the pixels that show a selected placement. `outline_ink.wgsl` draws the line round it.
#include screen

var ids: texture_2d<u32>;
var depths: texture_2d<f32>;
var<storage> placement_of_draw: array<u32>;
var<storage> selected: array<u32>;  // a bit for each placement

const NAMES_ITS_PLACEMENT = 1u << 31u;  // in an id that is no draw's number

@fragment
fn mark(covered: Covered) -> @location(0) vec4f {
    let pixel = vec2u(covered.pixel.xy);
    let id = textureLoad(ids, pixel, 0).x;
    let placement = select(id - NAMES_ITS_PLACEMENT, placement_of_draw[id], id < NAMES_ITS_PLACEMENT);
    let is_selected = ((selected[placement >> 5u] >> (placement & 31u)) & 1u) != 0u;
    return vec4f(f32(is_selected && textureLoad(depths, pixel, 0).x > 0.0));
}
