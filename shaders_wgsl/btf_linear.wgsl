// A pixel's value from its filtered weights in the linear basis. `materials/btf/linear.py` makes that.
#include btf

@group(BTF_GROUP) @binding(2) var btf_weights: texture_2d_array<u32>;

const HARMONICS = 10u;
const BASIS_TEXELS = 5u;
const BYTES_SQUARED = 127.0 * 127.0;

alias Weights = array<mat4x4f, 4>;

fn weights_at(pixel: vec2f) -> Weights {
    let at = vec2u(pixel);
    return Weights(
        sixteen_bytes(textureLoad(btf_weights, at, 0, 0)),
        sixteen_bytes(textureLoad(btf_weights, at, 1, 0)),
        sixteen_bytes(textureLoad(btf_weights, at, 2, 0)),
        sixteen_bytes(textureLoad(btf_weights, at, 3, 0)),
    );
}

// A column is a light, and after the lights, a harmonic.
fn basis_address(btf: Btf, view: u32, column: u32) -> u32 {
    return btf.basis + (view * (btf.lights + HARMONICS) + column) * BASIS_TEXELS;
}

// The dot products of the first eight, and of the last.
fn eights(address: u32, weights: mat4x4f) -> vec2f {
    let basis = sixteen_bytes(btf_texel(address));
    return vec2f(dot(basis[0], weights[0]) + dot(basis[1], weights[1]), dot(basis[2], weights[2]) + dot(basis[3], weights[3]));
}

// From the strongest sixteen components alone. Like the next, it is in the basis' own colours.
fn coarse_value(address: u32, weights: Weights) -> vec3f {
    let head = btf_texel(address);
    let sums = eights(address + 1u, weights[0]) * unpack2x16float(head.z).x;
    return halves(head.xy).xyz + vec3f(sums.x + sums.y, 0.0, 0.0) / BYTES_SQUARED;
}

fn linear_value(address: u32, weights: Weights) -> vec3f {
    let head = btf_texel(address);
    let scales = halves(head.zw) / BYTES_SQUARED;
    let sums = eights(address + 1u, weights[0]) * scales.x + eights(address + 2u, weights[1]) * scales.y + eights(address + 3u, weights[2]) * scales.z;
    return halves(head.xy).xyz + vec3f(sums.x + sums.y, eights(address + 4u, weights[3]) * scales.w);
}

const FINE_HARMONICS = 3u;  // these are summed over all components, and the rest over the strongest

// RGB for each of `HARMONICS` in `materials/btf/harmonics.py`.
alias Incident = array<vec3f, HARMONICS>;

fn complex_product(a: vec2f, b: vec2f) -> vec2f {
    return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// The radiance that a pixel sends towards the eye.
fn btf_reflected(btf: Btf, pixel: vec2f, seen: Blend, light: Incident) -> vec3f {
    let weights = weights_at(pixel);
    var incident = light;
    var sum = vec3f(0.0);
    for (var v = 0u; v < 3u; v++) {
        let first = basis_address(btf, index_of(seen, v), btf.lights);
        var own = vec3f(0.0);
        for (var i = 0u; i < FINE_HARMONICS; i++) {
            own += (btf.colors * linear_value(first + i * BASIS_TEXELS, weights)).rgb * incident[i];
        }
        for (var i = FINE_HARMONICS; i < HARMONICS; i++) {
            own += (btf.colors * coarse_value(first + i * BASIS_TEXELS, weights)).rgb * incident[i];
        }
        sum += own * nth(seen.weights, v);
    }
    return max(sum, vec3f(0.0)) / PI;
}
