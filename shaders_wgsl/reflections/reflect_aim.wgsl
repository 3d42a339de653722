// The ray that leaves a pixel of a G-buffer, if that pixel is one of the job's.
#include Mirror
#include reflect_words
#include reflect_gloss
#include microfacet

var<uniform> mirror: Mirror;
var<storage> owners: array<u32>;  // of each draw: its placement plus one if it is one of the job's, else zero
var source_surfaces: texture_2d<u32>;
var source_ids: texture_2d<u32>;
var source_depths: texture_2d<f32>;
var hiding_depths: texture_2d<f32>;
var source_rays: texture_2d<u32>;

const ROUGHEST = 0.7;

// A pixel's reflected ray, and the surface that it leaves.
struct Aim {
    owner: u32,  // zero if the pixel is not the job's
    surface: Surface,
    origin: vec3f,
    direction: vec3f,
    travelled: f32,
}

// The width of a pixel's cone after a path of this length from the eye.
fn pixel_width(travelled: f32) -> f32 {
    return mirror.pixel.x + mirror.pixel.y * travelled;
}

fn source_sight(pixel: vec2u, z: f32) -> Sight {
#if RAYS
    return unpack_sight(textureLoad(source_rays, pixel, 0));
#else
    let place = vec3f(vec2f(pixel) + 0.5, 1.0);
    let terms = mirror.unproject;
    let ray = (mirror.ray_direction * place).xyz * (terms.x + terms.y * z) / max(terms.z + terms.w * z, 1e-30);
    return Sight((mirror.ray_origin * place).xyz + ray, normalize(ray), length(ray));
#endif
}

// The Fresnel weight of the lobe that would show the scene.
fn gloss_share(surface: Surface, cosine: f32) -> f32 {
    let f0 = mix(0.04, max(surface.color.r, max(surface.color.g, surface.color.b)), surface.metallic);
    let is_matt = surface.flags == UNLIT || surface.flags == MATT || gloss_roughness(surface) >= ROUGHEST;
    return select(mix(f0, 1.0, schlick(cosine)), 0.0, is_matt);
}

// Whether a point lies on the face or sheet that the job serves, and not on another part of the same placement.
fn is_on_part(sight: Sight, normal: vec3f) -> bool {
#if RAYCAST
    return true;
#else
    let scales = vec3f(length(mirror.box[0].xyz), length(mirror.box[1].xyz), length(mirror.box[2].xyz));
    let is_within = all(abs(vec4f(sight.position, 1.0) * mirror.box) <= 1.0 + scales * pixel_width(sight.travelled));
    return is_within && abs(dot(normal, mirror.box[2].xyz)) > 0.25 * scales.z;
#endif
}

fn aim_at(wanted: vec2i) -> Aim {
    let pixel = vec2u(clamp(wanted, vec2i(0), vec2i(textureDimensions(source_ids)) - 1));
    let z = textureLoad(source_depths, pixel, 0).x;
    let draw = textureLoad(source_ids, pixel, 0).x;
    let surface = unpack_surface(textureLoad(source_surfaces, pixel, 0));
    let sight = source_sight(pixel, z);
    let share = gloss_share(surface, abs(dot(surface.normal, sight.direction)));
    var is_wanted = z > 0.0 && share > mirror.cutoff && is_on_part(sight, surface.normal);
#if BEHIND
    is_wanted = is_wanted && z >= textureLoad(hiding_depths, pixel, 0).x;
#endif
    let owner = select(0u, owners[min(draw, mirror.draws)], is_wanted);
    return Aim(owner, surface, sight.position, reflect(sight.direction, surface.normal), sight.travelled);
}

// The pixel of the source that a pixel of the reflection stands for.
fn source_of(pixel: vec2i) -> vec2i {
#if PLANAR
    return vec2i(i32(textureDimensions(source_ids).x) - 1 - pixel.x, pixel.y);
#else
    return pixel * i32(mirror.shrink) + i32(mirror.shrink) / 2;
#endif
}

// Two numbers from 0 to 1 that spread evenly over neighbouring pixels and over a still's samples (Roberts 2018).
fn chances(pixel: vec2i) -> vec2f {
    let place = vec2f(pixel & vec2i(255));
    let first = fract(52.9829189 * fract(dot(place, vec2f(0.06711056, 0.00583715))));
    return fract(vec2f(first, dot(place, vec2f(0.7548777, 0.5698403))) + mirror.phase * vec2f(1.0, 2.0));
}

// On a rough surface, a cast ray leaves by a facet drawn from those in view (Dupuy and Benyoub 2023).
fn scattered(aim: Aim, pixel: vec2i) -> vec3f {
#if RAYCAST
    let n = aim.surface.normal;
    let alpha = gloss_roughness(aim.surface) * gloss_roughness(aim.surface);
    let towards_eye = -reflect(aim.direction, n);
    let stretched = normalize(mix(n * dot(n, towards_eye), towards_eye, alpha));
    let chance = chances(pixel);
    let rise = (1.0 - 0.97 * chance.y) * (1.0 + dot(stretched, n)) - dot(stretched, n);  // less the lobe's far tail
    let side = normalize(cross(n, select(vec3f(0.0, 1.0, 0.0), vec3f(1.0, 0.0, 0.0), abs(n.y) > 0.9)));
    let round = side * cos(2.0 * PI * chance.x) + cross(n, side) * sin(2.0 * PI * chance.x);
    let half = stretched + round * sqrt(saturate(1.0 - rise * rise)) + n * rise;
    let ray = reflect(-towards_eye, normalize(mix(n * dot(n, half), half, alpha)));
    return select(aim.direction, ray, alpha > 0.0036 && dot(ray, n) > 0.0);
#else
    return aim.direction;
#endif
}
