// Contract lit transfer tensors with the materials, and give each sample the light that bounces to it.
// Colours are four halves, and mostly travel in pairs.
#include Mixing

@group(0) @binding(0) var<storage> mixing: Mixing;
@group(0) @binding(1) var<storage> lit: array<vec4u>;  // by cluster: term, harmonic, component; then two terms, component
@group(0) @binding(2) var<storage> weights: array<vec4u>;  // by sample: those of both bounces and of the light factors; its cluster
@group(0) @binding(3) var<storage, read_write> mixed: array<vec4u>;  // as `lit`, with the terms summed
@group(0) @binding(4) var<storage, read_write> direct: array<vec2u>;
// By sample: the harmonics of the bounced light, with those of what hides the sky in alpha. Then the light factors.
@group(0) @binding(5) var<storage, read_write> incident: array<vec2u>;
@group(0) @binding(6) var<storage, read_write> rows: array<vec2u>;

const HARMONICS = 16u;  // and as many light factors
const FIRST_PAIRS = HARMONICS * 8u;
const SECOND_PAIRS = 4u;
const PAIRS = FIRST_PAIRS + SECOND_PAIRS;

fn halves(words: vec2u) -> vec4f {
    return vec4f(unpack2x16float(words.x), unpack2x16float(words.y));
}

fn packed(color: vec3f, alpha: f32) -> vec2u {
    return vec2u(pack2x16float(color.rg), pack2x16float(vec2f(color.b, alpha)));
}

fn pair(words: vec4u) -> mat2x3f {
    return mat2x3f(halves(words.xy).rgb, halves(words.zw).rgb);
}

fn two_rows(start: u32, shares: u32) -> vec3f {
    return pair(vec4u(rows[start], rows[start + 1u])) * unpack2x16float(shares);
}

fn eight_rows(start: u32, shares: vec4u) -> vec3f {
    return two_rows(start, shares.x) + two_rows(start + 2u, shares.y) + two_rows(start + 4u, shares.z) + two_rows(start + 6u, shares.w);
}

// Once the wavelets have filled `rows`: what no material changes.
@compute @workgroup_size(32)
fn keep_direct(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= mixing.samples {
        return;
    }
    for (var row = id.x; row < 3u * mixing.samples; row += mixing.samples) {
        direct[row] = rows[row];
    }
    let start = 3u * mixing.samples + weights[6u * id.x + 5u].x * HARMONICS * 16u;
    let low = weights[6u * id.x + 3u];
    let high = weights[6u * id.x + 4u];
    for (var i = 0u; i < HARMONICS; i++) {
        let light = eight_rows(start + 16u * i, low) + eight_rows(start + 16u * i + 8u, high);
        incident[(2u * id.x + 1u) * HARMONICS + i] = packed(light, 0.0);
    }
}

@compute @workgroup_size(32)
fn mix_terms(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= mixing.clusters * PAIRS {
        return;
    }
    let count = mixing.term_count;
    let is_second = id.x % PAIRS >= FIRST_PAIRS;
    let start = id.x / PAIRS * count * (FIRST_PAIRS + count * SECOND_PAIRS) + id.x % PAIRS + u32(is_second) * (count - 1u) * FIRST_PAIRS;
    var first = vec3f(0.0);
    var second = vec3f(0.0);
    for (var i = 0u; i < select(count, count * count, is_second); i++) {
        let factor = mixing.terms[i % count].rgb * select(vec3f(1.0), mixing.terms[i / count].rgb, is_second);
        let colors = pair(lit[start + i * select(FIRST_PAIRS, SECOND_PAIRS, is_second)]);
        first += factor * colors[0];
        second += factor * colors[1];
    }
    mixed[id.x] = vec4u(packed(first, 0.0), packed(second, 0.0));
}

// Eight components, times their weights.
fn eight(start: u32, shares: vec4u) -> vec3f {
    return pair(mixed[start]) * unpack2x16float(shares.x) + pair(mixed[start + 1u]) * unpack2x16float(shares.y)
        + pair(mixed[start + 2u]) * unpack2x16float(shares.z) + pair(mixed[start + 3u]) * unpack2x16float(shares.w);
}

@compute @workgroup_size(32)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= mixing.samples {
        return;
    }
    let start = weights[6u * id.x + 5u].x * PAIRS;
    let low = weights[6u * id.x];
    let high = weights[6u * id.x + 1u];
    let second = max(eight(start + FIRST_PAIRS, weights[6u * id.x + 2u]), vec3f(0.0));
    var matt = mat3x3f();
    for (var i = 0u; i < HARMONICS; i++) {
        let hidden = halves(incident[2u * id.x * HARMONICS + i]).a;
        let light = eight(start + 8u * i, low) + eight(start + 8u * i + 4u, high) + hidden * second;
        incident[2u * id.x * HARMONICS + i] = packed(light, hidden);
        let shares = mixing.matt[i];
        matt += mat3x3f(light * shares.x, light * shares.y, light * shares.z);
    }
    for (var kind = 0u; kind < 3u; kind++) {
        let row = kind * mixing.samples + id.x;
        rows[row] = packed(halves(direct[row]).rgb + matt[kind], 0.0);
    }
}
