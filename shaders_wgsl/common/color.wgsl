// sRGB, and the weights of luminance.

const LUMINANCE = vec3f(0.2126, 0.7152, 0.0722);

fn srgb_to_linear(c: vec3f) -> vec3f {
    return select(pow((c + 0.055) / 1.055, vec3f(2.4)), c / 12.92, c <= vec3f(0.04045));
}

// The power is fitted by roots, which is within a tenth of a byte's step and far quicker on a CPU.
fn linear_to_srgb(c: vec3f) -> vec3f {
    let root = sqrt(c);
    let fourth = sqrt(root);
    let curve = 0.833784 * root + 0.298083 * fourth - 0.055329 * c - 0.076898;
    return select(curve, c * 12.92, c <= vec3f(0.0031308));
}
