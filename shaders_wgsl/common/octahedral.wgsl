// Unit vectors in one word, by the octahedral map (Meyer et al. 2010). The twin of `lod/octahedral.py`.

fn pack_normal(n: vec3f) -> u32 {
    let p = n.xy / max(abs(n.x) + abs(n.y) + abs(n.z), 1e-30);
    let folded = (1.0 - abs(p.yx)) * select(vec2f(-1.0), vec2f(1.0), p >= vec2f(0.0));
    return pack2x16snorm(select(p, folded, n.z < 0.0));
}

fn unpack_normal(word: u32) -> vec3f {
    return unfolded(unpack2x16snorm(word));
}

fn unfolded(p: vec2f) -> vec3f {
    let z = 1.0 - abs(p.x) - abs(p.y);
    let fold = max(-z, 0.0);
    return normalize(vec3f(p + select(vec2f(fold), vec2f(-fold), p >= vec2f(0.0)), z));
}
