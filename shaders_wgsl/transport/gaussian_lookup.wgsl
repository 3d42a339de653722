// A pixel blends the parameters of its samples' lobes, fits them to its own normal and roughness, and lights them.
#include transport_lookup
#include gaussians
#include model_record

const TEXELS_A_DEVIATION = 1.5;
const MOST_STRETCH = 2.0;
const FURTHEST_STEP = 1.2;  // deviations, of two lookups from their middle. Any further, and a highlight shows twice
const MOST_SHARPENING = 5.0;

var<private> gaussians: Gaussians;

fn add_gaussians(number: u32, weight: f32, towards: vec3f) {
    let lobes = aimed_at(number, towards);
    gaussians.shapes += lobes.shapes * weight;
    gaussians.weights += lobes.weights * weight;
}

fn blurred_sky(way: vec3f, level: f32) -> vec3f {
    let azimuth = atan2(way.x, -way.z + 1e-20) / FULL_TURN + 0.5 + gaussian_light.turn;
    let polar = acos(clamp(way.y * inverseSqrt(dot(way, way)), -1.0, 1.0)) * 2.0 / FULL_TURN;
    return textureSampleLevel(gaussian_sky, round_sampler, vec2f(azimuth, polar), level).rgb;
}

// Among the lights, a round lobe of half vectors is twice as long, and as much narrower as the view is low.
struct Footprint {
    way: vec3f,
    half: vec3f,
    long: f32,
    narrowing: f32,
}

fn footprint(shape: vec4f, spread: f32, normal: vec3f, towards: vec3f) -> Footprint {
    let place = 4.0 * spread * (shape.xyz - normal * dot(shape.xyz, normal));
    let half = half_vector(place, normal);
    let long = 2.0 * spread * deviation(shape) / (1.0 + dot(place, place) / 4.0);
    return Footprint(reflect(-towards, half), half, long, saturate(dot(towards, half)));
}

fn level_of(blur: f32) -> f32 {
    let size = blur / (TEXELS_A_DEVIATION * gaussian_light.texel);
    return select(log2(size), size * size / 4.0, size < 2.0);  // the first level is not blurred
}

fn stretched_light(lobe: Footprint) -> vec3f {
    let narrowing = max(lobe.narrowing, 1.0 / MOST_STRETCH);
    let reach = lobe.long * min(sqrt(1.0 - narrowing * narrowing), FURTHEST_STEP * narrowing);
    let step = normalize(lobe.half - lobe.way * lobe.narrowing + 1e-6) * reach;
    let level = level_of(lobe.long * narrowing);
    return (blurred_sky(lobe.way - step, level) + blurred_sky(lobe.way + step, level)) / 2.0;
}

// The last lobe is the faint tail, whose shape does not show.
fn round_light(lobe: Footprint) -> vec3f {
    return blurred_sky(lobe.way, level_of(lobe.long * sqrt(max(lobe.narrowing, 0.4))));
}

// The edge of what hides the sky was blurred, so that it moves between views and samples. This undoes the blur.
fn sharpened(shown: f32, width: f32) -> f32 {
    let power = min(length(vec2f(1.0, gaussian_light.blur / width)), MOST_SHARPENING);
    let odds = pow(clamp(vec2f(shown, 1.0 - shown), vec2f(1e-4), vec2f(1.0)), vec2f(power));
    return odds.x / (odds.x + odds.y);
}

// `sum` is still to be multiplied by `share`.
fn light_gaussians(sum: ptr<function, Baked>, share: f32, surface: Surface, towards: vec3f) {
    var roughness = surface.roughness;
    if surface.flags == OTHER_MODEL {
        read_model(surface);
        roughness = select(roughness, model.fixed_roughness, model.fixed_roughness > 0.0);
    }
    let spread = max(roughness * roughness, 1e-4) / length(vec2f(1.0, 2.0 * roughness * roughness));
    let shapes = gaussians.shapes * share;
    let weights = gaussians.weights * share;
    let shown = max(weights.x + weights.y + weights.z, 1e-6);
    let light = weights.x * stretched_light(footprint(shapes[0], spread, surface.normal, towards))
        + weights.y * stretched_light(footprint(shapes[1], spread, surface.normal, towards))
        + weights.z * round_light(footprint(shapes[2], spread, surface.normal, towards));
    let width = 2.0 * spread * deviation(shapes * weights / shown) * sqrt(max(dot(surface.normal, towards), 0.2));
    (*sum).glossy = mix((*sum).glossy, light * gaussian_light.gain / (shown * share), sharpened(shown, width));
    (*sum).open *= f32(surface.flags == 0u && surface.clearcoat > 0.0);  // a varnish is not in the lobes
    gaussians = Gaussians();
}
