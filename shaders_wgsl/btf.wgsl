// The scene's BTFs, as `render/btf_pool.py` lays them out. Whoever includes this declares BTF_GROUP.
// A loop here runs no times for a pixel that does not need it: a software driver skips loops, but not branches.
#include btf_place
#include tiling
#include Btf

@group(BTF_GROUP) @binding(0) var<storage> btfs: array<Btf>;
@group(BTF_GROUP) @binding(1) var btf_pool: texture_2d<u32>;

const BTF_POOL_WIDTH_BITS = 13u;
const DIRECTION_CELLS = 128.0;
const SHARP_UNTIL = 1.3;  // texels under a pixel: up to here each is decoded, and from the next on none is
const SHARP_GONE = 2.0;

fn btf_texel(address: u32) -> vec4u {
    return textureLoad(btf_pool, vec2u(address & ((1u << BTF_POOL_WIDTH_BITS) - 1u), address >> BTF_POOL_WIDTH_BITS), 0);
}

fn signed_bytes(word: u32) -> vec4f {
    return vec4f(bitcast<vec4i>(vec4u(word) << vec4u(24u, 16u, 8u, 0u)) >> vec4u(24u));
}

fn sixteen_bytes(words: vec4u) -> mat4x4f {
    return mat4x4f(signed_bytes(words.x), signed_bytes(words.y), signed_bytes(words.z), signed_bytes(words.w));
}

fn halves(words: vec2u) -> vec4f {
    return vec4f(unpack2x16float(words.x), unpack2x16float(words.y));
}

// The i-th of three or four. Indexing by a variable would go through memory.
fn nth(values: vec3f, i: u32) -> f32 {
    return select(select(values.x, values.y, i == 1u), values.z, i == 2u);
}

// Three measured directions, in ten bits each.
struct Blend {
    indices: u32,
    weights: vec3f,
}

fn index_of(blend: Blend, i: u32) -> u32 {
    return (blend.indices >> (10u * i)) & 1023u;
}

// The twin of `Directions.blend`.
fn blend_at(cells: u32, way: vec3f) -> Blend {
    let point = (way.xy / (1.0 + max(way.z, 0.0)) + 1.0) * (DIRECTION_CELLS / 2.0);
    let cell = clamp(floor(point), vec2f(0.0), vec2f(DIRECTION_CELLS - 1.0));
    let words = btf_texel(cells + u32(cell.y * DIRECTION_CELLS + cell.x));
    let offset = vec3f(1.0, (point - cell - 0.5) * (2.0 / DIRECTION_CELLS));
    let first = halves(words.yz);
    let two = vec2f(dot(first.xyz, offset), dot(vec3f(first.w, unpack2x16float(words.w)), offset));
    let weights = max(vec3f(two, 1.0 - two.x - two.y), vec3f(0.0));
    return Blend(words.x, weights / (weights.x + weights.y + weights.z));
}

// The one way from a place on the surface to a place in the picture.
fn in_picture(btf: Btf, uv: vec2f) -> vec2f {
    return tiled(uv, btf.tile_grid);
}

struct Tap {
    texel: u32,  // counted row by row
    weight: f32,
}

// One of the four texels round a place, in a picture that repeats.
fn tap(uv: vec2f, size: vec2u, corner: u32) -> Tap {
    let point = fract(uv) * vec2f(size) + 0.5;
    let side = vec2u(corner & 1u, (corner >> 1u) & 1u);
    let after = vec2u(point) + side;
    let texel = select(select(after - 1u, size - 1u, after == vec2u(0u)), vec2u(0u), after > size);
    let weights = select(1.0 - fract(point), fract(point), side == vec2u(1u));
    return Tap(texel.y * size.x + texel.x, weights.x * weights.y);
}

// Which of the sample's texels lies at one of the picture's.
fn sample_texel(btf: Btf, texel: u32) -> u32 {
    let words = btf_texel(btf.index + (texel >> 2u));
    let two = select(words.xy, words.zw, (texel & 2u) != 0u);
    return select(two.x, two.y, (texel & 1u) != 0u);
}

// The share of a pixel that is decoded from its own texels. The rest comes from the linear basis.
fn sharp_share(btf: Btf, place: Place) -> f32 {
    return saturate((SHARP_GONE - length(place.reach) * f32(btf.size.x)) / (SHARP_GONE - SHARP_UNTIL));
}
