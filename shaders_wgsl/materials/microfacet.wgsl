// The GGX reflection lobe. Its CPU reference is `materials/microfacet.py`.

const PI = 3.14159265;

// Trowbridge-Reitz distribution of normals. alpha = roughness². The sine is passed in, since 1 - cos² loses all its
// digits in the highlight of a polished surface.
fn d_ggx(n_dot_h: f32, sine_squared: f32, alpha: f32) -> f32 {
    let k = alpha / (sine_squared + n_dot_h * n_dot_h * alpha * alpha);
    return k * k / PI;
}

// Height-correlated masking and shadowing (Heitz 2014), over 4 n·v n·l.
fn v_smith(n_dot_v: f32, n_dot_l: f32, alpha: f32) -> f32 {
    let a2 = alpha * alpha;
    return 0.5 / (n_dot_l * sqrt(n_dot_v * n_dot_v * (1.0 - a2) + a2) + n_dot_v * sqrt(n_dot_l * n_dot_l * (1.0 - a2) + a2));
}

// The weight of Schlick 1994: reflectance is f0 + (1 - f0) times this.
fn schlick(cosine: f32) -> f32 {
    let k = saturate(1.0 - cosine);
    return k * k * k * k * k;
}

// The half vector of the ways to the eye and to the light, or the normal n where those are opposite. An epsilon added to
// their sum would not do: Metal's fast arithmetic may add it to one of them first, where it is lost.
fn halfway(v: vec3f, l: vec3f, n: vec3f) -> vec3f {
    let sum = v + l;
    return normalize(select(sum, n, dot(sum, sum) < 1e-12));
}
