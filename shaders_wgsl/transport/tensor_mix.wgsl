// Contract transfer tensors with the light and the materials, and give each sample the light that bounces to it.
// Each step reads textures that serve as arrays, and writes `result`. A texel is eight halves: mostly a pair of colours.
#include halves
#include Mixing
#include transport_arrays

var<storage> mixing: Mixing;
var<storage, read_write> result: array<vec4u>;
var<storage, read_write> rows: array<vec2u>;
var first: texture_2d<u32>;
var second: texture_2d<u32>;
var weights: texture_2d<u32>;  // `WEIGHTS` for each sample

const HARMONICS = 16u;  // and as many light factors
const FIRST_PAIRS = HARMONICS * 8u;  // of a cluster, for one term: by harmonic, then by component
const SECOND_PAIRS = 4u;
const PAIRS = FIRST_PAIRS + SECOND_PAIRS;

// A sample's weights for the first bounce, the second and the light factors; what hides its sky; and its cluster.
const FOR_SECOND = 2u;
const FOR_FACTORS = 3u;
const HIDDEN = 5u;
const CLUSTER = 7u;
const WEIGHTS = 8u;

fn at(values: texture_2d<u32>, number: u32) -> vec4u {
    return textureLoad(values, wrapped(number), 0);
}

fn pair(words: vec4u) -> mat2x3f {
    return mat2x3f(halves(words.xy).rgb, halves(words.zw).rgb);
}

// Eight components of `first`, times their weights.
fn eight(start: u32, shares: vec4u) -> vec3f {
    return pair(at(first, start)) * unpack2x16float(shares.x) + pair(at(first, start + 1u)) * unpack2x16float(shares.y)
        + pair(at(first, start + 2u)) * unpack2x16float(shares.z) + pair(at(first, start + 3u)) * unpack2x16float(shares.w);
}

fn sixteen(start: u32, low: vec4u, high: vec4u) -> vec3f {
    return eight(start, low) + eight(start + 4u, high);
}

// Once the wavelets have filled `rows`.
@compute @workgroup_size(64)
fn keep_direct(@builtin(global_invocation_id) id: vec3u) {
    if id.x < 3u * mixing.samples / 2u + mixing.clusters * FIRST_PAIRS {
        result[id.x] = vec4u(rows[2u * id.x], rows[2u * id.x + 1u]);
    }
}

// From the direct light, that of each light factor at each sample.
@compute @workgroup_size(64)
fn sum_factors(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= mixing.samples {
        return;
    }
    let start = 3u * mixing.samples / 2u + at(weights, WEIGHTS * id.x + CLUSTER).x * FIRST_PAIRS;
    let low = at(weights, WEIGHTS * id.x + FOR_FACTORS);
    let high = at(weights, WEIGHTS * id.x + FOR_FACTORS + 1u);
    for (var i = 0u; i < HARMONICS / 2u; i++) {
        result[id.x * HARMONICS / 2u + i] = paired(sixteen(start + 16u * i, low, high), sixteen(start + 16u * i + 8u, low, high));
    }
}

// The cores, in blocks of eight rows, times each cluster's own reduced light.
@compute @workgroup_size(64)
fn light_cores(@builtin(global_invocation_id) id: vec3u) {
    let blocks = mixing.blocks;
    let lights = mixing.lights;
    let cluster = id.x / (blocks.x + blocks.y);
    if cluster >= mixing.clusters {
        return;
    }
    let block = id.x % (blocks.x + blocks.y);
    let is_second = block >= blocks.x;
    let start = cluster * dot(blocks, lights) + select(block * lights.x, blocks.x * lights.x + (block - blocks.x) * lights.y, is_second);
    let light = cluster * (lights.x + lights.y) + lights.x * u32(is_second);
    var low = mat4x3f();
    var high = mat4x3f();
    for (var i = 0u; i < select(lights.x, lights.y, is_second); i++) {
        let color = bitcast<vec4f>(at(second, light + i)).rgb;
        let values = at(first, start + i);
        low += tinted_halves(color, values.xy);
        high += tinted_halves(color, values.zw);
    }
    result[4u * id.x] = paired(low[0], low[1]);
    result[4u * id.x + 1u] = paired(low[2], low[3]);
    result[4u * id.x + 2u] = paired(high[0], high[1]);
    result[4u * id.x + 3u] = paired(high[2], high[3]);
}

// The lit cores, times the factor of each term and then of each two terms.
@compute @workgroup_size(64)
fn mix_terms(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= mixing.clusters * PAIRS {
        return;
    }
    let count = mixing.terms;
    let is_second = id.x % PAIRS >= FIRST_PAIRS;
    let start = id.x / PAIRS * count * (FIRST_PAIRS + count * SECOND_PAIRS) + id.x % PAIRS + u32(is_second) * (count - 1u) * FIRST_PAIRS;
    var sum = mat2x3f();
    for (var i = 0u; i < select(count, count * count, is_second); i++) {
        let factor = bitcast<vec4f>(at(second, i + count * u32(is_second))).rgb;
        let colors = pair(at(first, start + i * select(FIRST_PAIRS, SECOND_PAIRS, is_second)));
        sum += mat2x3f(factor * colors[0], factor * colors[1]);
    }
    result[id.x] = paired(sum[0], sum[1]);
}

// From the mixed cores, the harmonics of each sample's bounced light, with those of what hides its sky in alpha.
// Their matt light is added to the direct light, and goes back to `rows`.
@compute @workgroup_size(64)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= mixing.samples {
        return;
    }
    let own = WEIGHTS * id.x;
    let start = at(weights, own + CLUSTER).x * PAIRS;
    let low = at(weights, own);
    let high = at(weights, own + 1u);
    let twice = max(eight(start + FIRST_PAIRS, at(weights, own + FOR_SECOND)), vec3f(0.0));
    var matt = mat3x3f();
    for (var i = 0u; i < HARMONICS / 2u; i++) {
        var words = at(weights, own + HIDDEN + i / 4u);
        let hidden = unpack2x16float(words[i % 4u]);
        let a = sixteen(start + 16u * i, low, high) + hidden.x * twice;
        let b = sixteen(start + 16u * i + 8u, low, high) + hidden.y * twice;
        result[id.x * HARMONICS / 2u + i] = vec4u(packed_row(a, hidden.x), packed_row(b, hidden.y));
        if i < 2u {  // a cosine lies in the first two bands
            matt += mat2x3f(a, b) * transpose(mat2x3f(mixing.matt[2u * i].xyz, mixing.matt[2u * i + 1u].xyz));
        }
    }
    for (var kind = 0u; kind < 3u; kind++) {
        let row = kind * mixing.samples + id.x;
        let direct = pair(at(second, row / 2u));
        rows[row] = packed_row(select(direct[0], direct[1], row % 2u == 1u) + matt[kind], 0.0);
    }
}
