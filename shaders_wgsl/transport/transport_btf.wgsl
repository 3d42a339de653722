// The baked light that a pixel of a BTF reflects. `baking/btf.py` says how it is factored.
#include transport_lookup
#include microfacet
#include btf_linear

var proportions: texture_2d<f32>;  // from `transport_proportions.wgsl`

const FIRST_HARMONIC = 0.690988;  // over the cosine

// The RGB coefficients of the harmonics after the first.
struct Coefficients {
    low: mat3x3f,
    middle: mat3x3f,
    high: mat3x3f,
}

var<private> place: Place;
var<private> of_side: Coefficients;  // summed over a quad, in its side's frame
var<private> of_pixel: Coefficients;
var<private> sheen: vec3f;

fn three_harmonics(first: u32, matt: vec3f) -> mat3x3f {
    return mat3x3f(
        textureLoad(proportions, wrapped(first), 0).rgb * matt,
        textureLoad(proportions, wrapped(first + 1u), 0).rgb * matt,
        textureLoad(proportions, wrapped(first + 2u), 0).rgb * matt,
    );
}

// `matt` is weighted already, and follows the pixel's own normal. So the other harmonics do.
fn add_harmonics(number: u32, matt: vec3f, own_sheen: vec3f) {
    let first = number * (HARMONICS - 1u);
    of_side.low += three_harmonics(first, matt);
    of_side.middle += three_harmonics(first + 3u, matt);
    of_side.high += three_harmonics(first + 6u, matt);
    sheen += own_sheen * textureLoad(proportions, wrapped(first), 0).a;
}

fn turned(cosine: vec3f, sine: vec3f, turn: vec2f, hand: f32) -> mat2x3f {
    return mat2x3f(cosine, sine) * mat2x2f(turn, hand * vec2f(-turn.y, turn.x));
}

fn finish_side(side: u32) {
    let once = (place.frame[0] * side_frame(place.frame[2], side)).xy;
    let twice = complex_product(once, once);
    let hand = sign(determinant(place.frame));
    let second = turned(of_side.low[0], of_side.low[1], once, hand);
    let third = turned(of_side.middle[0], of_side.middle[1], twice, hand);
    let fourth = turned(of_side.middle[2], of_side.high[0], once, hand);
    let last = turned(of_side.high[1], of_side.high[2], complex_product(once, twice), hand);
    of_pixel.low += mat3x3f(second[0], second[1], of_side.low[2]);
    of_pixel.middle += mat3x3f(third[0], third[1], fourth[0]);
    of_pixel.high += mat3x3f(fourth[1], last[0], last[1]);
    of_side = Coefficients();
}

@fragment
fn shade_btf(covered: Pixel) -> @location(0) vec4f {
    let pixel = covered.place.xy;
    place = unpack_place(textureLoad(surfaces, vec2u(pixel), 0));
    let found = blended(covered, place.frame[2]);
    let a = of_pixel.low;
    let b = of_pixel.middle;
    let c = of_pixel.high;
    let incident = Incident(found.sum.matt * FIRST_HARMONIC, a[0], a[1], a[2], b[0], b[1], b[2], c[0], c[1], c[2]);
    let btf = btfs[place.btf];
    let broad = PI * btf_reflected(btf, pixel, blend_at(btf.view_cells, found.towards * place.frame), incident);
    let light = max(broad + sheen, vec3f(0.0)) * (covered.scale / max(found.total, 1e-20));
    return tinted(vec4f(min(light, vec3f(LARGEST_HALF)), 0.0), pixel);
}
