// Darken the pixels where one CAD face ends.
#include screen
#include Draw

var ids: texture_2d<u32>;
var depths: texture_2d<f32>;
var<storage> draws: array<Draw>;

const NO_FACE = ~0u;
const INK = 0.08;

// The instance and the face, which are the same for everything that has no faces or is far away.
fn face_at(pixel: vec2u) -> vec2u {
    let inside = min(pixel, textureDimensions(ids) - 1u);
    let id = textureLoad(ids, inside, 0).xy;
    if textureLoad(depths, inside, 0).x == 0.0 || id.y == NO_FACE || i32(id.x) < 0 {
        return vec2u(NO_FACE);
    }
    return vec2u(draws[id.x].instance, id.y);
}

@fragment
fn darken(covered: Covered) -> @location(0) vec4f {
    let pixel = vec2u(covered.pixel.xy);
    let here = face_at(pixel);
    let is_edge = any(here != face_at(pixel + vec2u(1u, 0u))) || any(here != face_at(pixel + vec2u(0u, 1u)));
    return vec4f(select(1.0, INK, is_edge));
}
