// A pixel's value from its filtered weights in the linear basis. `materials/btf/linear.py` makes that.
#include btf

@group(BTF_GROUP) @binding(2) var btf_weights: texture_2d_array<u32>;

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
    let first = sixteen(address + 1u, weights[1]) + sixteen(address + 2u, weights[2]) + f32(last.x + last.y);
    return value_with(address, weights, vec3f(first, vec2f(last.zw)));
}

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
        var own = (btf.colors * linear_value(first, weights)).rgb * incident[0];
        for (var i = 1u; i < 3u; i++) {  // a higher harmonic carries less, and is given fewer components
            let others = vec3f(sixteen(first + i * BASIS_TEXELS + 1u, weights[1]), 0.0, 0.0);
            own += (btf.colors * value_with(first + i * BASIS_TEXELS, weights, others)).rgb * incident[i];
        }
        for (var i = 3u; i < HARMONICS; i++) {
            own += (btf.colors * value_with(first + i * BASIS_TEXELS, weights, vec3f(0.0))).rgb * incident[i];
        }
        sum += own * nth(seen.weights, v);
    }
    return max(sum, vec3f(0.0)) / PI;
}
