// Smooth a moving frame's edges, after FXAA (Lottes 2009): find an edge by contrast, and blur along it.
// That takes seven reads a pixel, so it is done only in tiles where a few reads differ.
#include screen
#include color

var picture: texture_2d<f32>;
var linear_sampler: sampler;

const TILE = 8;
const TILE_CONTRAST = 0.08;
const EDGE_CONTRAST = 0.06;
const LONGEST_REACH = 2.0;  // pixels along the edge, to each side

struct Tiles {
    vertices: u32,  // the first four make an indirect draw
    count: atomic<u32>,
    first_vertex: u32,
    first_instance: u32,
    first: vec2i,  // of the pixels to look at
    stop: vec2i,
    corners: array<vec2u>,
}

var<storage, read_write> tiles: Tiles;

fn lightness(color: vec4f) -> f32 {
    return dot(color.rgb, LUMINANCE);
}

fn lightness_at(pixel: vec2i) -> f32 {
    return lightness(textureLoad(picture, min(pixel, vec2i(textureDimensions(picture)) - 1), 0));
}

// The largest step from the middle of a square to its corners, which come in the order of reading.
fn contrast(middle: vec2i, a: f32, b: f32, c: f32, d: f32) -> f32 {
    let steps = abs(vec4f(a, b, c, d) - lightness_at(middle));
    return max(max(steps.x, steps.y), max(steps.z, steps.w));
}

fn lightness_along(start: vec2i) -> vec3f {
    return vec3f(lightness_at(start), lightness_at(start + vec2i(TILE / 2, 0)), lightness_at(start + vec2i(TILE, 0)));
}

// Thirteen reads in a quincunx, whose outer ones the next tiles share. Only neighbours are compared: a slope is no edge.
@compute @workgroup_size(8, 8)
fn find_edges(@builtin(global_invocation_id) tile: vec3u) {
    let corner = tiles.first + vec2i(tile.xy) * TILE;
    let a = lightness_along(corner);
    let b = lightness_along(corner + vec2i(0, TILE / 2));
    let c = lightness_along(corner + vec2i(0, TILE));
    let quarter = TILE / 4;
    let most = max(
        max(contrast(corner + vec2i(1, 1) * quarter, a.x, a.y, b.x, b.y), contrast(corner + vec2i(3, 1) * quarter, a.y, a.z, b.y, b.z)),
        max(contrast(corner + vec2i(1, 3) * quarter, b.x, b.y, c.x, c.y), contrast(corner + vec2i(3, 3) * quarter, b.y, b.z, c.y, c.z)),
    );
    if most > TILE_CONTRAST && all(corner < tiles.stop) {
        tiles.corners[atomicAdd(&tiles.count, 1u)] = vec2u(corner);
    }
}

@vertex
fn cover_tile(@builtin(vertex_index) index: u32, @location(0) corner: vec2u) -> Covered {
    let uv = vec2f(corner + vec2u(index & 1u, index >> 1u) * TILE) / vec2f(textureDimensions(picture));
    return Covered(vec4f(uv.x * 2.0 - 1.0, 1.0 - uv.y * 2.0, 0.0, 1.0), uv);
}

fn between_pixels(place: vec2f) -> vec4f {
    return textureSampleLevel(picture, linear_sampler, place / vec2f(textureDimensions(picture)), 0.0);
}

@fragment
fn smooth_edges(covered: Covered) -> @location(0) vec4f {
    let pixel = covered.pixel.xy;
    let a = lightness(between_pixels(pixel + vec2f(-0.5, -0.5)));
    let b = lightness(between_pixels(pixel + vec2f(0.5, -0.5)));
    let c = lightness(between_pixels(pixel + vec2f(-0.5, 0.5)));
    let d = lightness(between_pixels(pixel + vec2f(0.5, 0.5)));
    let gradient = vec2f(b + d - a - c, c + d - a - b);
    if length(gradient) < EDGE_CONTRAST {
        discard;
    }
    // The nearer an edge is to a row or a column, the longer its steps are, and the farther the blur reaches.
    let reach = min(0.5 / (min(abs(gradient.x), abs(gradient.y)) + 1e-4), LONGEST_REACH / length(gradient));
    let along = vec2f(-gradient.y, gradient.x) * reach;
    let here = textureLoad(picture, vec2u(pixel), 0);
    let ahead = between_pixels(pixel + along);
    let behind = between_pixels(pixel - along);
    return sqrt((here * here + ahead * ahead + behind * behind) / 3.0);  // squares are nearly linear light
}
