// A cone through an octree of `lod/octree.py`. It goes no deeper than to cells as wide as itself.
#include reflect_bvh

const SLAB_REACH = 0.87;
const SLAB_SLACK = 0.02;  // for the rounding of its normal
const CODEBOOK_ROW = 5u;  // the mean and four components, for one side of one cluster
const SOLID = 1.25;  // so that what was opaque before compression still is

struct Walk {
    level: u32,
    place: vec3i,  // in the finest cells
    distance: f32,
    stop: f32,
    steps_left: u32,  // so that the walk ends whatever rounding does
}

// The walk's cell at each level, from the root's, which is 0. It is no member of `Walk`, because Direct3D's FXC cannot
// write to an array within a struct by a variable index.
var<private> walk_path: array<u32, 11>;

struct Entered {
    words: vec4u,
    normal: vec3f,  // of its slab
    distance: f32,  // negative if there is no cell left
}

fn start_walk(ray: Ray, depth: u32, range: vec2f) -> Walk {
    let a = (-1e-5 - ray.origin) * reciprocal(ray.direction);
    let b = (1.0 + 1e-5 - ray.origin) * reciprocal(ray.direction);
    let near = min(a, b);
    let far = max(a, b);
    var walk = Walk();
    walk.distance = max(max(near.x, near.y), max(near.z, range.x));
    walk.stop = min(min(far.x, far.y), min(far.z, range.y));
    walk.steps_left = 8u << depth;  // a ray crosses under 3 * 2^l cells of level l
    let side = f32(1u << depth);
    walk.place = vec3i(clamp((ray.origin + ray.direction * walk.distance) * side, vec3f(0.0), vec3f(side - 1.0)));
    return walk;
}

fn is_walking(walk: Walk) -> bool {
    return walk.distance < walk.stop && walk.steps_left > 0u;
}

// The next cell whose slab the ray crosses. After travelling t, the cone is `cone.x + cone.y t` wide.
fn next_cell(walk: ptr<function, Walk>, cells: u32, depth: u32, ray: Ray, cone: vec2f) -> Entered {
    let side = f32(1u << depth);
    let origin = ray.origin * side;
    let direction = ray.direction * side;
    let inverse = reciprocal(direction);
    var entered = Entered(vec4u(), vec3f(), -1.0);
    while is_walking(*walk) && entered.distance < 0.0 {
        (*walk).steps_left -= 1u;
        let level = (*walk).level;
        let place = (*walk).place;
        let enter = (*walk).distance;
        let words = texel(cells + walk_path[level]);
        let is_fine = level == depth || f32(1u << (depth - level)) <= (cone.x + cone.y * enter) * side;
        let shift = depth - level - u32(!is_fine);  // of the cell, or of its child
        let child = dot(vec3u(place >> vec3u(shift)) & vec3u(1u), vec3u(1u, 2u, 4u));
        if !is_fine && ((words.x >> (24u + child)) & 1u) != 0u {
            walk_path[level + 1u] = (words.x & 0xFFFFFFu) + countOneBits((words.x >> 24u) & ((1u << child) - 1u));
            (*walk).level = level + 1u;
            continue;
        }
        let size = 1 << shift;
        let low = (place >> vec3u(shift)) << vec3u(shift);
        let exits = (vec3f(low + select(vec3i(0), vec3i(size), inverse > vec3f(0.0))) - origin) * inverse;
        let leave = max(min(exits.x, min(exits.y, exits.z)), enter);

        let slab = unpack4x8snorm(words.w);
        let normal = unpack_normal(pack2x16snorm(slab.xy));
        let offset = dot(origin - vec3f(low) - f32(size) / 2.0, normal) / f32(size);
        let rise = dot(direction, normal) / f32(size);
        let heights = offset + rise * vec2f(enter, leave);
        let sides = slab.zw * SLAB_REACH + vec2f(-SLAB_SLACK, SLAB_SLACK);
        if is_fine && max(heights.x, heights.y) >= sides.x && min(heights.x, heights.y) <= sides.y {
            let first = (clamp(heights.x, sides.x, sides.y) - offset) / select(rise, 1e-20, rise == 0.0);
            entered = Entered(words, normal, clamp(first, enter, leave));
        }

        let inside = clamp(vec3i(origin + direction * leave), low, low + size - 1);
        let next = select(inside, select(low - 1, low + size, inverse > vec3f(0.0)), exits <= vec3f(leave));
        let changed = vec3u(next ^ place);
        let climb = 32u - countLeadingZeros(changed.x | changed.y | changed.z);
        (*walk).distance = select(leave, 1e30, climb > depth || climb == 0u);
        (*walk).level = min(level, depth - min(climb, depth));
        (*walk).place = next;
    }
    return entered;
}

// The mean of the normals that a ray meets in a cell, and the share of such rays that it stops.
fn look_of(cell: Entered, direction: vec3f) -> vec4f {
    let weights = vec4f((vec4u(cell.words.z) >> vec4u(0u, 5u, 10u, 15u)) & vec4u(31u)) - 15.0;
    let way = normalize(direction);
    var look = vec4f(faceForward(cell.normal, way, cell.normal), 0.0);
    for (var axis = 0u; axis < 3u; axis++) {
        let row = (((cell.words.y >> 22u) & 31u) * 6u + 2u * axis + u32(way[axis] < 0.0)) * CODEBOOK_ROW;
        let components = mat4x4f(
            bitcast<vec4f>(texel(row + 1u)), bitcast<vec4f>(texel(row + 2u)),
            bitcast<vec4f>(texel(row + 3u)), bitcast<vec4f>(texel(row + 4u)),
        );
        look += way[axis] * way[axis] * (bitcast<vec4f>(texel(row)) + components * weights);
    }
    return vec4f(look.xyz, saturate(look.w * mix(1.0, SOLID, smoothstep(0.4, 1.0 / SOLID, look.w))));
}

fn color_of(cell: Entered) -> u32 {
    return pack4x8unorm(vec4f(vec3f(vec3u((cell.words.z >> 20u) & 63u, cell.words.z >> 26u, cell.words.y >> 27u)) / vec3f(63.0, 63.0, 31.0), 1.0));
}
