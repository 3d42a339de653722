// Give each of the job's pixels the light that it sees: enlarged along edges, and blurred on a rough surface.
#include screen
#include reflect_aim

var seen_light: texture_2d<f32>;  // alpha is how much of the environment shows
var seen_rays: texture_2d<u32>;
var seen_tints: texture_2d<f32>;  // of the glass in the reflection

const FADE = 0.2;  // of roughness, over which the scene gives way to the environment
const SEARCH_TAPS = 6;
const UNKNOWN_SHARE = 0.35;  // of the blur, if the search finds nothing: a blur that reached farther than it did would leave a halo
const FILTER_TAPS = 14;
const GOLDEN_TURN = mat2x2f(-0.7373689, 0.6754903, -0.6754903, -0.7373689);

// Where a pixel of the source lies in the reflection.
fn seen_place(pixel: vec2f) -> vec2f {
#if PLANAR
    return vec2f(f32(textureDimensions(source_ids).x) - pixel.x, pixel.y);
#else
    return (pixel - 0.5 - floor(mirror.shrink / 2.0)) / mirror.shrink + 0.5;
#endif
}

// The pixel of the job's rectangle that is nearest to a place.
fn within(place: vec2f) -> vec2i {
    return vec2i(clamp(place, mirror.rect.xy, mirror.rect.xy + mirror.rect.zw - 1.0));
}

// The light from the scene, and how much of the environment's is hidden.
fn seen_at(pixel: vec2i) -> mat2x3f {
    let light = textureLoad(seen_light, pixel, 0);
#if TINTED
    return mat2x3f(light.rgb, 1.0 - light.a * textureLoad(seen_tints, pixel, 0).rgb);
#else
    return mat2x3f(light.rgb, vec3f(1.0 - light.a));
#endif
}

// How well another pixel of the reflection stands for this one: not at all across an edge of the reflector.
fn bilateral_weight(aim: Aim, pixel: vec2i) -> f32 {
    let other = aim_at(source_of(pixel));
    let offset = other.origin - aim.origin;
    let is_level = abs(dot(offset, aim.surface.normal)) < 0.3 * length(offset) + pixel_width(aim.travelled);
    return select(0.0, pow(clamp(dot(other.surface.normal, aim.surface.normal), 0.1, 1.0), 32.0), other.owner != 0u && is_level);
}

// Joint bilateral upsampling (Kopf et al. 2007). With no like neighbour, a pixel shows the environment.
fn upsampled(aim: Aim, place: vec2f) -> mat2x3f {
    var sum = mat2x3f();
    var total = 1e-9;
    for (var i = 0u; i < 4u; i++) {
        let center = floor(place - 0.5) + vec2f(f32(i & 1u), f32(i >> 1u)) + 0.5;
        let nearness = 1.001 - abs(center - place);
        let weight = nearness.x * nearness.y * bilateral_weight(aim, within(center));
        sum += weight * seen_at(within(center));
        total += weight;
    }
    return sum * (1.0 / total);
}

// The axes, in pixels, of the lobe's image on what is infinitely far. It narrows across the plane of incidence.
fn lobe_axes(aim: Aim) -> mat2x2f {
    let n = aim.surface.normal;
    let roughness = gloss_roughness(aim.surface);
    let angle = pixel_width(aim.travelled) / aim.travelled * mirror.shrink;
    let radius = min(3.0 * roughness * roughness / angle, 0.25 * f32(textureDimensions(seen_light).y));
#if PLANAR
    let steps = mirror.seen_direction;
#else
    let steps = mirror.ray_direction;
#endif
    let tilt = vec2f(dot(n, steps[0].xyz), dot(n, steps[1].xyz));
    let along = normalize(select(tilt, vec2f(0.0, 1.0), dot(tilt, tilt) < 1e-24));
    return mat2x2f(along * radius, vec2f(-along.y, along.x) * radius * max(dot(n, aim.direction), 0.15));
}

// The share of the lobe's axes by which what is seen near `place` is blurred: none where it touches the reflector.
fn blur_share(aim: Aim, place: vec2f, axes: mat2x2f, first: vec2f) -> f32 {
    var way = first;
    var sum = 1e-3 * UNKNOWN_SHARE;
    var total = 1e-3;
    for (var i = 0; i < SEARCH_TAPS; i++) {
        let reach = f32(i) / f32(SEARCH_TAPS);
        let words = textureLoad(seen_rays, within(place + axes * way * reach), 0);
        let beyond = distance(unpack_sight(words).position, aim.origin);
        let share = beyond / (beyond + aim.travelled);
        let weight = select(0.0, 1.0 / (reach + 0.05), any(words != vec4u()));
        sum += select(0.0, weight * share, weight > 0.0);
        total += weight;
        way = GOLDEN_TURN * way;
    }
    return sum / total;
}

// The light at `place`, which is `own` there, averaged over the lobe by a spiral of taps.
fn blurred(aim: Aim, place: vec2f, own: mat2x3f) -> mat2x3f {
    let chance = chances(vec2i(place * mirror.shrink));
    var way = vec2f(cos(2.0 * PI * chance.x), sin(2.0 * PI * chance.x));
    var axes = lobe_axes(aim);
#if RAYCAST
    axes *= min(0.1, 3.5 / max(length(axes[0]), 1e-6));  // the rays have spread already: this only calms their noise
#else
    axes *= blur_share(aim, place, axes, way);
#endif
    var sum = own;
    var total = 1.0;
    for (var i = 0; i < FILTER_TAPS; i++) {
        let share = (f32(i) + chance.y) / f32(FILTER_TAPS);
        let pixel = within(place + axes * way * 0.6 * sqrt(share / (1.1 - share)));
        let weight = bilateral_weight(aim, pixel);
        sum += weight * seen_at(pixel);
        total += weight;
        way = GOLDEN_TURN * way;
    }
    return sum * (1.0 / total);
}

@fragment
fn gather(covered: Covered) -> @location(0) vec4u {
    let aim = aim_at(vec2i(covered.pixel.xy));
    let place = seen_place(covered.pixel.xy);
#if SHRUNK
    var light = upsampled(aim, place);
#else
    var light = seen_at(vec2i(place));
#endif
#if ROUGH
    light = blurred(aim, place, light);
#endif
    if aim.owner == 0u {
        discard;
    }
    let strength = saturate((ROUGHEST - gloss_roughness(aim.surface)) / FADE);
    return pack_mirrored(light[0] * strength, light[1] * strength, aim.surface);
}
