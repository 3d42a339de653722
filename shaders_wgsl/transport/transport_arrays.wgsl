// Textures serve as arrays, since a software driver reads them far faster than storage. Colours are kept as halves.

const WIDTH_BITS = 11u;

fn wrapped(number: u32) -> vec2u {
    return vec2u(number & ((1u << WIDTH_BITS) - 1u), number >> WIDTH_BITS);
}

fn packed_row(color: vec3f, alpha: f32) -> vec2u {
    return vec2u(pack2x16float(color.rg), pack2x16float(vec2f(color.b, alpha)));
}

fn paired(a: vec3f, b: vec3f) -> vec4u {
    return vec4u(packed_row(a, 0.0), packed_row(b, 0.0));
}
