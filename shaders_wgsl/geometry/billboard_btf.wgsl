// The BTF of a billboard's texel: what it differs by from the plain texel, for the way to the eye, by local PCA.
// `model/billboards/pages.py` lays it out.

const BTF_SIDE = 9u;
const VIEW_TEXELS = 6u;

// Coverage and the root of the colour, then the first moment of the response to light and its visibility.
alias Channels = mat2x4f;

fn signed_channels(words: vec2u) -> Channels {
    return Channels(unpack4x8snorm(words.x), unpack4x8snorm(words.y));
}

// `code` is the texel after the plain one: how far on its cluster's basis lies, its range of coverage, and its weights.
fn at_view(basis: u32, place: vec2u, code: vec4u) -> Channels {
    let start = basis + (place.y * BTF_SIDE + place.x) * VIEW_TEXELS;
    let mean = texel(start);
    let first = texel(start + 1u);
    var sum = signed_channels(first.zw) * unpack4x8snorm(code.y).w;
    for (var i = 0u; i < 4u; i++) {
        let pair = texel(start + 2u + i);
        let weights = unpack4x8snorm(select(code.z, code.w, i > 1u) >> (16u * (i & 1u)));
        sum += signed_channels(pair.xy) * weights.x + signed_channels(pair.zw) * weights.y;
    }
    return sum * bitcast<f32>(first.x) + Channels(
        vec4f(unpack2x16float(mean.x), unpack2x16float(mean.y)), vec4f(unpack2x16float(mean.z), unpack2x16float(mean.w)),
    );
}

// The three nearest of the views, which lie on an octahedral grid.
fn btf_channels(address: u32, code: vec4u, to_eye: vec3f) -> Channels {
    let place = (unpack2x16snorm(pack_normal(to_eye)) * 0.49999 + 0.5) * f32(BTF_SIDE - 1u);
    let cell = vec2u(place);
    let part = fract(place);
    let side = select(vec2u(0u, 1u), vec2u(1u, 0u), part.x > part.y);
    let basis = address + code.x;
    return at_view(basis, cell, code) * (1.0 - max(part.x, part.y))
        + at_view(basis, cell + side, code) * abs(part.x - part.y)
        + at_view(basis, cell + 1u, code) * min(part.x, part.y);
}
