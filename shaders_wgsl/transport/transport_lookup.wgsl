// Find a pixel's samples by its position and normal, and blend them. `baking/octree.py` builds the tree.
#include deferred
#include Draw
#include transport_sample

var<uniform> bake: Bake;
var<storage> samples: array<Sample>;
var<storage> weights: array<u32>;
var<storage> rows: array<vec2u>;
var words: texture_2d<u32>;
var texels: texture_2d<u32>;
var shades: texture_2d<u32>;
var ids: texture_2d<u32>;
var<storage> draws: array<Draw>;
var<storage> first_slots: array<u32>;
var<uniform> camera: View;

const FINEST = 12u;
const NONE = ~0u;
const LEAF = 1u << 31u;
const IS_FAR = 1u << 31u;  // an id with this names a placement, and no draw
const LEAST_FACING = 0.5;  // a side counts from this cosine on

// What is the same or linear over the picture travels with the vertices, since a software driver pays for each read.
struct Pixel {
    @builtin(position) @invariant place: vec4f,
    @location(0) start: vec3f,  // about the bake's origin
    @location(1) through: vec3f,
    @location(2) @interpolate(flat, either) unproject: vec4f,
    @location(3) @interpolate(flat, either) scale: f32,
    @location(4) @interpolate(flat, either) state: u32,
}

@vertex
fn cover_with_rays(@builtin(vertex_index) index: u32) -> Pixel {
    let uv = vec2f(f32(index & 1u), f32(index >> 1u)) * 2.0;
    let pixel = vec3f(uv * camera.size, 1.0);
    let start = bake.eye + (camera.ray_origin * pixel).xyz;
    let clip = vec4f(uv.x * 2.0 - 1.0, 1.0 - uv.y * 2.0, 0.0, 1.0);
    return Pixel(clip, start, (camera.ray_direction * pixel).xyz, camera.unproject, bake.scale, bake.state);
}

fn word_at(number: u32) -> u32 {
    return textureLoad(words, wrapped(number), 0).x;
}

fn slot_at(pixel: vec2f) -> u32 {
    let id = textureLoad(ids, vec2u(pixel), 0).x;
    if id >= IS_FAR {
        return first_slots[id - IS_FAR];
    }
    return draws[id].slot;
}

// Where the six quads of a place in a patch's cube are named, or NONE. A node here is two levels of the octree.
fn cell_at(slot: u32, place: vec3f) -> u32 {
    let cell = vec3u(place * f32(1u << FINEST));
    var word = word_at(slot);
    var shift = FINEST;
    loop {
        shift -= 2u;
        let below = word_at((word & ~LEAF) + dot((cell >> vec3u(shift)) & vec3u(3u), vec3u(1u, 4u, 16u)));
        word = select(word, below, word < LEAF);
        continuing {  // a software driver would run the whole body once more after a test at the top
            break if word >= LEAF || shift == 0u;
        }
    }
    return select(word - LEAF, NONE, word == NONE);
}

// The top bytes of a quad's samples hold its level, and the low bits of its place.
fn within(quad: vec4u, place: vec2f) -> vec2f {
    let scaled = place * f32(1u << (quad.z >> 24u));
    let cells = bitcast<vec2i>((vec2u(scaled) << vec2u(24u)) - (quad.xy & vec2u(0xFF000000u))) >> vec2u(24u);
    return saturate(vec2f(cells) + fract(scaled));
}

fn add_sample(sum: ptr<function, Baked>, corner: u32, weight: f32, normal: vec3f, towards: vec3f) {
#if RAYS
    let shade = shaded(corner & 0xFFFFFFu, towards);  // each pixel of a mirror has its own eye
#else
    let shade = textureLoad(shades, wrapped(corner & 0xFFFFFFu), 0);
#endif
    let colors = unpack_colors(shade.xyz);
    let tilt_open = unpack4x8snorm(shade.w);
    let matt = weight * colors[0] * max(1.0 + MOST_TILT * dot(normal, tilt_open.xyz), 0.0);
#if BTF
    add_harmonics(corner & 0xFFFFFFu, matt, weight * (colors[1] - colors[0]));
#endif
    (*sum).matt += matt;
    (*sum).glossy += weight * colors[1];
    (*sum).open += weight * tilt_open.w;
#if GAUSSIANS
    add_gaussians(corner & 0xFFFFFFu, weight, towards);
#endif
}

struct Blended {
    sum: Baked,
    total: f32,  // of the weights: 0 if the pixel is not of this bake
    towards: vec3f,
}

fn blended(covered: Pixel, normal: vec3f) -> Blended {
    let pixel = covered.place.xy;
#if RAYS
    let position = bake.eye + ray_start(pixel) + ray_through(pixel) * depth_at(pixel);
    let towards = -normalize(ray_through(pixel));
#else
    let depth = unprojected(stored_depth(pixel), covered.unproject);
    let position = covered.start + covered.through * depth;
    let towards = -normalize(covered.through);
#endif
    let slot = slot_at(pixel);
    let cube = bitcast<vec4f>(textureLoad(texels, wrapped(slot), 0));
    let place = clamp((position - cube.xyz) / cube.w, vec3f(0.0), vec3f(0.99999));
    let cell = cell_at(slot, place);

    // The sides in the order in which the pixel faces them. One that it barely faces is used only if no other is there.
    var sum = Baked();
    var total = 0.0;
    var left = abs(normal);
    var facing = max(left.x, max(left.y, left.z));
    loop {
        let axis = select(select(2u, 1u, left.y == facing), 0u, left.x == facing);
        let is_axis = vec3u(axis) == vec3u(0u, 1u, 2u);
        let along = vec3f(is_axis);
        left = select(left, vec3f(-1.0), is_axis);
        let side = 2u * axis + u32(dot(normal, along) < 0.0);
        let number = select(word_at(cell + side), NONE, cell == NONE);
        let weight = max(facing - LEAST_FACING, 1e-4) * f32(number != NONE);
        let quad = textureLoad(texels, wrapped(select(number, 0u, number == NONE)), 0) * u32(number != NONE);
        let across = within(quad, vec2f(dot(place, along.zxy), dot(place, along.yzx)));
        add_sample(&sum, quad.x, weight * corner_weight(0u, across), normal, towards);
        add_sample(&sum, quad.y, weight * corner_weight(1u, across), normal, towards);
        add_sample(&sum, quad.z, weight * corner_weight(2u, across), normal, towards);
        add_sample(&sum, quad.w, weight * corner_weight(3u, across), normal, towards);
#if BTF
        finish_side(side);
#endif
        total += weight;
        facing = max(left.x, max(left.y, left.z));
        continuing {
            break if !(facing >= select(0.0, LEAST_FACING, total > 0.0)) || cell == NONE;
        }
    }
    return Blended(sum, total, towards);
}

@fragment
fn look_up(covered: Pixel) -> @location(0) vec4u {
    let pixel = covered.place.xy;
    let found = blended(covered, surface_at(pixel).normal);
    var sum = found.sum;
    let total = found.total;
    let towards = found.towards;
#if OVER_OTHERS
    if total == 0.0 {
        discard;
    }
#endif
    let share = 1.0 / max(total, 1e-20);
#if GAUSSIANS
    light_gaussians(&sum, share, surface_at(pixel), towards);
#endif
    let scale = share * covered.scale;
    return pack_baked(Baked(sum.matt * scale, sum.glossy * scale, sum.open * share, covered.state * u32(total > 0.0)));
}
