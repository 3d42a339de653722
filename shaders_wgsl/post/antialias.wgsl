// Anti-aliasing of a moving frame, in the tiles that have an edge: a blur along the edge (FXAA, Lottes 2009), blended
// with the last picture, reprojected and clamped to the neighbourhood (Karis 2014).
#include color
#include Antialias

var<uniform> antialias: Antialias;
var picture: texture_2d<f32>;
var linear_sampler: sampler;

const TILE = 8;
const TILE_CONTRAST = 0.08;
const EDGE_CONTRAST = 0.06;
const LONGEST_REACH = 2.0;  // pixels along the edge, to each side
const HISTORY_SHARE = 0.75;
const FAST_SHARE = 0.5;  // from FAST_PIXELS a frame on, where parallax smears more than the history smooths
const FAST_PIXELS = 24.0;

struct Tiles {
    vertices: u32,  // the first four make an indirect draw
    count: atomic<u32>,
    first_vertex: u32,
    first_instance: u32,
    corners: array<vec2u>,
}

var<storage, read_write> tiles: Tiles;

fn lightness(color: vec4f) -> f32 {
    return dot(color.rgb, LUMINANCE);
}

fn lightness_at(pixel: vec2i) -> f32 {
    return lightness(textureLoad(picture, min(pixel, vec2i(textureDimensions(picture)) - 1), 0));
}

// The largest step along a diagonal of a tile, which goes on into the next tile.
fn largest_step(start: vec2i, way: vec2i) -> f32 {
    var before = lightness_at(start);
    var largest = 0.0;
    for (var i = 1; i <= TILE; i++) {
        let here = lightness_at(start + i * way);
        largest = max(largest, abs(here - before));
        before = here;
    }
    return largest;
}

// Any line through a tile crosses one of its diagonals. Only neighbours are compared, so a slope is no edge.
@compute @workgroup_size(8, 8)
fn find_edges(@builtin(global_invocation_id) tile: vec3u) {
    let corner = antialias.first + vec2i(tile.xy) * TILE;
    let contrast = max(largest_step(corner, vec2i(1, 1)), largest_step(corner + vec2i(TILE, 0), vec2i(-1, 1)));
    if all(tile.xy == vec2u(0u)) {
        tiles.vertices = 4u;
    }
    if contrast > TILE_CONTRAST && all(corner < antialias.stop) {
        tiles.corners[atomicAdd(&tiles.count, 1u)] = vec2u(corner);
    }
}

// The camera's reprojection is linear in a pixel's place and depth, so the vertices do all but the depth's part.
struct TilePixel {
    @builtin(position) pixel: vec4f,
    @location(0) before: vec3f,  // x, y and w in the last frame's clip space, at depth zero
    @location(1) @interpolate(flat, either) before_per_depth: vec3f,
}

@vertex
fn cover_tile(@builtin(vertex_index) index: u32, @location(0) corner: vec2u) -> TilePixel {
    let uv = vec2f(corner + vec2u(index & 1u, index >> 1u) * TILE) / vec2f(textureDimensions(picture));
    let clip = vec4f(uv.x * 2.0 - 1.0, 1.0 - uv.y * 2.0, 0.0, 1.0);
    return TilePixel(clip, (antialias.reprojection * clip).xyw, antialias.reprojection[2].xyw);
}

var<private> size: vec2f;  // of the picture, for `resolve`

fn between_pixels(source: texture_2d<f32>, place: vec2f) -> vec3f {
    return textureSampleLevel(source, linear_sampler, place * (1.0 / size), 0.0).rgb;
}

#if HISTORY
var history: texture_2d<f32>;
var depths: texture_2d<f32>;
#if NODES_MOVE
var ids: texture_2d<u32>;
var<storage> motions: array<mat4x4f>;
var<storage> motion_of_draw: array<u32>;  // one more than the number of its motion, or 0 if it stands still
#endif

// A pixel's place, kept within the picture, and its stored depth.
fn depth_at(pixel: vec2f) -> vec3f {
    let place = clamp(pixel, vec2f(0.5), size - 0.5);
    return vec3f(place, textureLoad(depths, vec2i(place), 0).x);
}

fn nearer(first: vec3f, second: vec3f) -> vec3f {
    return select(first, second, second.z > first.z);
}

// The nearest of a pixel and its four neighbours. An edge moves with its front side.
fn nearest_around(pixel: vec2f) -> vec3f {
    let across = nearer(depth_at(pixel + vec2f(1.0, 0.0)), depth_at(pixel - vec2f(1.0, 0.0)));
    let down = nearer(depth_at(pixel + vec2f(0.0, 1.0)), depth_at(pixel - vec2f(0.0, 1.0)));
    return nearer(depth_at(pixel), nearer(across, down));
}

// Where a pixel's surface was in the last picture. Far outside it, if that was behind the eye.
fn place_before(own: TilePixel) -> vec2f {
    let nearest = nearest_around(own.pixel.xy);
    var before = own.before + own.before_per_depth * nearest.z;
#if NODES_MOVE
    let draw = textureLoad(ids, vec2i(nearest.xy), 0).x;
    if nearest.z > 0.0 && draw < arrayLength(&motion_of_draw) && motion_of_draw[draw] != 0u {
        let now = (own.pixel.xy / size * 2.0 - 1.0) * vec2f(1.0, -1.0);
        before = (motions[motion_of_draw[draw] - 1u] * vec4f(now, nearest.z, 1.0)).xyw;
    }
#endif
    return select(2.0 * size, (before.xy / before.z * vec2f(0.5, -0.5) + 0.5) * size, before.z > 1e-20);
}

// In linear light. Bilinear reading alone would blur the history more with each frame, so its blur along each axis is
// taken away again by a second difference, by a little more than Catmull-Rom's 0.5.
fn sharp_history(place: vec2f) -> vec3f {
    let fraction = fract(place - 0.5);
    let variance = fraction * (1.0 - fraction);  // of the bilinear weights, in pixels squared
    let middle = between_pixels(history, place);
    let across = between_pixels(history, place + vec2f(1.0, 0.0)) + between_pixels(history, place - vec2f(1.0, 0.0));
    let down = between_pixels(history, place + vec2f(0.0, 1.0)) + between_pixels(history, place - vec2f(0.0, 1.0));
    return middle + 0.65 * (variance.x * (2.0 * middle - across) + variance.y * (2.0 * middle - down));
}
#endif

@fragment
fn resolve(own: TilePixel) -> @location(0) vec4f {
    let pixel = own.pixel.xy;
    size = vec2f(textureDimensions(picture));
    let here = textureLoad(picture, vec2u(pixel), 0).rgb;
    let a = between_pixels(picture, pixel + vec2f(-0.5, -0.5));
    let b = between_pixels(picture, pixel + vec2f(0.5, -0.5));
    let c = between_pixels(picture, pixel + vec2f(-0.5, 0.5));
    let d = between_pixels(picture, pixel + vec2f(0.5, 0.5));
    let corners = LUMINANCE * mat4x3f(a, b, c, d);
    let gradient = vec2f(dot(corners, vec4f(-1.0, 1.0, -1.0, 1.0)), dot(corners, vec4f(-1.0, -1.0, 1.0, 1.0)));
    let steepness = length(gradient);
    // The nearer an edge is to a row or a column, the longer its steps are, and the farther the blur reaches.
    let reach = min(0.5 / (min(abs(gradient.x), abs(gradient.y)) + 1e-4), LONGEST_REACH / max(steepness, EDGE_CONTRAST));
    let along = vec2f(-gradient.y, gradient.x) * reach;
    let ahead = between_pixels(picture, pixel + along);
    let behind = between_pixels(picture, pixel - along);
    let blurred = sqrt((here * here + ahead * ahead + behind * behind) / 3.0);  // squares are nearly linear light
    var color = select(here, blurred, steepness >= EDGE_CONTRAST);
#if HISTORY
    // Each corner is the mean of four pixels, so a single neighbour differs from this pixel four times as much.
    let low = min(here, here + 4.0 * (min(min(a, b), min(c, d)) - here));
    let high = max(here, here + 4.0 * (max(max(a, b), max(c, d)) - here));
    let place = place_before(own);
    let share = mix(HISTORY_SHARE, FAST_SHARE, saturate(distance(place, pixel) / FAST_PIXELS));
    let was_seen = all(place > vec2f(0.0)) && all(place < size);
    let before = clamp(linear_to_srgb(saturate(sharp_history(place))), low, high);
    color = sqrt(mix(color * color, before * before, select(0.0, share, was_seen)));
#endif
    return vec4f(color, 1.0);
}
