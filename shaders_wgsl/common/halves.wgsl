// Half floats, two to a word.

fn halves(words: vec2u) -> vec4f {
    return vec4f(unpack2x16float(words.x), unpack2x16float(words.y));
}

// A colour times each of four values.
fn tinted_halves(color: vec3f, words: vec2u) -> mat4x3f {
    let values = halves(words);
    return mat4x3f(color * values.x, color * values.y, color * values.z, color * values.w);
}
