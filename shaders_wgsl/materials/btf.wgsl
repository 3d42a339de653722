// The scene's BTFs, as `render/materials/btf_pool.py` lays them out.
// A software driver runs both sides of a branch, and the body of a `for` once more than it needs to. So hot loops test
// at their end, and run once, to no effect, for a pixel that does not need them.
#include btf_place
#include halves
#include tiling
#include Btf

var<uniform> btfs: array<Btf, 63>;
var btf_pool: texture_2d<u32>;

const BTF_POOL_WIDTH_BITS = 13u;
const DIRECTION_CELLS = 128.0;
const SHARP_UNTIL = 1.25;  // texels under a pixel: up to here each is decoded, and from the next on none is
const SHARP_GONE = 1.7;

fn btf_texel(address: u32) -> vec4u {
    return textureLoad(btf_pool, vec2u(address & ((1u << BTF_POOL_WIDTH_BITS) - 1u), address >> BTF_POOL_WIDTH_BITS), 0);
}

// Bytes hold -127 to 127, plus 128. They are worked on two at a time, in the halves of a word.
const EVEN_BYTES = vec4u(0x00FF00FFu);
const BIAS = vec4i(0x00800080);
const BYTES_SQUARED = 127.0 * 127.0;

// Sixteen weights, with the halves of each word swapped.
struct Sixteen {
    even: vec4i,
    odd: vec4i,
}

fn as_sixteen(words: vec4u) -> Sixteen {
    let swapped = (words << vec4u(16u)) | (words >> vec4u(16u));
    return Sixteen(bitcast<vec4i>(swapped & EVEN_BYTES) - BIAS, bitcast<vec4i>((swapped >> vec4u(8u)) & EVEN_BYTES) - BIAS);
}

// The dot product of each word's four bytes. The upper half of (a + b << 16) * (d + c << 16) is a c + b d.
fn word_dots(words: vec4u, weights: Sixteen) -> vec4i {
    let even = (bitcast<vec4i>(words & EVEN_BYTES) - BIAS) * weights.even;
    let odd = (bitcast<vec4i>((words >> vec4u(8u)) & EVEN_BYTES) - BIAS) * weights.odd;
    return (even >> vec4u(16u)) + (odd >> vec4u(16u));
}

// Those of the first eight bytes, and of the last.
fn eights(words: vec4u, weights: Sixteen) -> vec2f {
    let dots = word_dots(words, weights);
    return vec2f(dots.xz + dots.yw);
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

// Its CPU reference is `Directions.blend`.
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

// The five pictures of `blend_pictures`, one at a time, and without the light's cosine.
struct Stairs {
    views: u32,
    lights: u32,
    sums: vec4f,  // of the first one and two weights, for the views and for the lights
    start: f32,
}

struct Stair {
    view: u32,
    light: u32,
    weight: f32,
    rest: Stairs,  // its `start` is 1 when there are no more
}

fn stairs_of(seen: Blend, lit: Blend) -> Stairs {
    let sums = vec4f(seen.weights.xx, lit.weights.xx) + vec4f(0.0, seen.weights.y, 0.0, lit.weights.y);
    return Stairs(seen.indices, lit.indices, sums, 0.0);
}

fn next_stair(stairs: Stairs) -> Stair {
    let is_ahead = stairs.sums > vec4f(stairs.start);
    let shifts = select(vec4u(10u), vec4u(0u), is_ahead);
    let ends = select(vec4f(1.0), stairs.sums, is_ahead);
    let end = min(min(ends.x, ends.y), min(ends.z, ends.w));
    return Stair(
        (stairs.views >> (shifts.x + shifts.y)) & 1023u,
        (stairs.lights >> (shifts.z + shifts.w)) & 1023u,
        end - stairs.start,
        Stairs(stairs.views, stairs.lights, stairs.sums, end),
    );
}

// The one way from a place on the surface to a place in the picture.
fn in_picture(btf: Btf, uv: vec2f) -> vec2f {
#if BTF_SAMPLES_ONLY
    return uv;
#else
    return tiled(uv, btf.tile_grid);
#endif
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
#if BTF_SAMPLES_ONLY
    return texel;
#else
    let words = btf_texel(btf.index + (texel >> 2u));
    let two = select(words.xy, words.zw, (texel & 2u) != 0u);
    return select(two.x, two.y, (texel & 1u) != 0u);
#endif
}

// The share of a pixel that is decoded from its own texels. The rest comes from the linear basis.
fn sharp_share(btf: Btf, place: Place) -> f32 {
    return saturate((SHARP_GONE - length(place.reach) * f32(btf.size.x)) / (SHARP_GONE - SHARP_UNTIL));
}
