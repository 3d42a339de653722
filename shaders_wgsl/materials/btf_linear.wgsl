// A pixel's value from its filtered weights in the linear basis. `materials/btf/linear.py` makes that.
#include btf

var btf_weights: texture_2d_array<u32>;

const HARMONICS = 10u;
const BASIS_TEXELS = 4u;

// The first eight are zero: there an entry of the basis has its mean and its scale.
alias Weights = array<Sixteen, 4>;

// RGB for each of `HARMONICS` in `materials/btf/harmonics.py`.
alias Incident = array<vec3f, HARMONICS>;

fn weights_at(pixel: vec2f) -> Weights {
    let at = vec2u(pixel);
    return Weights(
        as_sixteen(textureLoad(btf_weights, at, 0, 0)),
        as_sixteen(textureLoad(btf_weights, at, 1, 0)),
        as_sixteen(textureLoad(btf_weights, at, 2, 0)),
        as_sixteen(textureLoad(btf_weights, at, 3, 0)),
    );
}

// A column is a light, and after the lights, a harmonic.
fn basis_address(btf: Btf, view: u32, column: u32) -> u32 {
    return btf.basis + (view * (btf.lights + HARMONICS) + column) * BASIS_TEXELS;
}

fn sixteen(address: u32, weights: Sixteen) -> f32 {
    let dots = word_dots(btf_texel(address), weights);
    return f32(dots.x + dots.y + dots.z + dots.w);
}

// In the basis' own colours: from the strongest eight components, and the sums over as many others as matter.
fn value_with(address: u32, weights: Weights, others: vec3f) -> vec3f {
    let words = btf_texel(address);
    let head = halves(words.xy);
    return head.xyz + (others + vec3f(eights(words, weights[0]).y, 0.0, 0.0)) * (head.w / BYTES_SQUARED);
}

fn linear_value(address: u32, weights: Weights) -> vec3f {
    let last = word_dots(btf_texel(address + 3u), weights[3]);
    let first = sixteen(address + 1u, weights[1]) + sixteen(address + 2u, weights[2]) + f32(last.x);
    return value_with(address, weights, vec3f(first, f32(last.y + last.z), f32(last.w)));
}

fn complex_product(a: vec2f, b: vec2f) -> vec2f {
    return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// A higher harmonic carries less light, and is given fewer components.
fn first_degree(btf: Btf, address: u32, weights: Weights) -> vec3f {
    return (btf.colors * value_with(address, weights, vec3f(sixteen(address + 1u, weights[1]), 0.0, 0.0))).rgb;
}

fn higher_degree(btf: Btf, address: u32, weights: Weights) -> vec3f {
    return (btf.colors * value_with(address, weights, vec3f(0.0))).rgb;
}

// The radiance that a pixel sends towards the eye.
fn btf_reflected(btf: Btf, pixel: vec2f, seen: Blend, light: Incident) -> vec3f {
    let weights = weights_at(pixel);
    var sum = vec3f(0.0);
    var v = 0u;
    loop {
        let first = basis_address(btf, index_of(seen, v), btf.lights);
        var own = (btf.colors * linear_value(first, weights)).rgb * light[0];
        own += first_degree(btf, first + BASIS_TEXELS, weights) * light[1];
        own += first_degree(btf, first + 2u * BASIS_TEXELS, weights) * light[2];
        own += higher_degree(btf, first + 3u * BASIS_TEXELS, weights) * light[3];
        own += higher_degree(btf, first + 4u * BASIS_TEXELS, weights) * light[4];
        own += higher_degree(btf, first + 5u * BASIS_TEXELS, weights) * light[5];
        own += higher_degree(btf, first + 6u * BASIS_TEXELS, weights) * light[6];
        own += higher_degree(btf, first + 7u * BASIS_TEXELS, weights) * light[7];
        own += higher_degree(btf, first + 8u * BASIS_TEXELS, weights) * light[8];
        own += higher_degree(btf, first + 9u * BASIS_TEXELS, weights) * light[9];
        sum += own * nth(seen.weights, v);
        v++;
        continuing { break if v == 3u; }
    }
    return max(sum, vec3f(0.0)) / PI;
}
