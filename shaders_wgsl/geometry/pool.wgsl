// The geometry of a frame: the pool as `streaming/packing.py` fills it, and the draws that point into it.
#include View
#include Draw
#include Instance

var<uniform> view: View;
var pool: texture_2d<u32>;
var<storage> draws: array<Draw>;
var<storage> instances: array<Instance>;

const POOL_WIDTH_BITS = 13u;
const HEADER_TEXELS = 2u;
const CORNER_BITS = 9u;  // an index is a draw's number, then a vertex of its cluster
const CORNER_MASK = (1u << CORNER_BITS) - 1u;
const CULLS_BACK = 1u << 31u;

fn texel(address: u32) -> vec4u {
    return textureLoad(pool, vec2u(address & ((1u << POOL_WIDTH_BITS) - 1u), address >> POOL_WIDTH_BITS), 0);
}

// The difference is taken in integers, so it is exact where it is small: near the eye.
fn from_anchor(point: vec3u, instance: Instance) -> vec3f {
    return vec3f(bitcast<vec3i>(point) - instance.anchor);
}

// A point of a shape's grid, relative to the eye that the draws were selected for.
fn selected_position(point: vec3u, instance: Instance) -> vec3f {
    return vec4f(from_anchor(point, instance), 1.0) * instance.rows;
}

// The same point, relative to the eye.
fn position_of(point: vec3u, instance: Instance) -> vec3f {
    return selected_position(point, instance) + view.shift;
}

fn clip_of(point: vec3u, instance: Instance) -> vec4f {
    return view.to_clip * vec4f(selected_position(point, instance), 1.0);
}
