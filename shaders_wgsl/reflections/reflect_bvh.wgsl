// Rays through the hierarchies of `lod/bvh.py`, and through the triangles of `reflections/structure.py`.

const LEAF = 1u << 31u;
const SEAM = 1e-4;  // of a triangle's weights: neighbours overlap by so much, so that no ray slips between them

// A ray in the unit cube of a hierarchy. Its parameter stays the distance in the world.
struct Ray {
    origin: vec3f,
    direction: vec3f,
}

// 1 / direction, kept finite: Metal's fast arithmetic assumes that there is no infinity.
fn reciprocal(direction: vec3f) -> vec3f {
    return 1.0 / select(direction, vec3f(1e-18), abs(direction) < vec3f(1e-18));
}

// The link of the next leaf that the ray meets within a range, or zero. `node` counts from `first`, and is moved on.
fn next_leaf(first: u32, count: u32, node: ptr<function, u32>, ray: Ray, range: vec2f) -> u32 {
    let inverse = reciprocal(ray.direction);
    var link = 0u;
    var at = *node;
    while at < count && link < LEAF {
        let words = texel(first + at);
        let a = (vec3f(words.xyz & vec3u(0xFFFFu)) / 65535.0 - 1e-6 - ray.origin) * inverse;
        let b = (vec3f(words.xyz >> vec3u(16u)) / 65535.0 + 1e-6 - ray.origin) * inverse;
        let near = min(a, b);
        let far = max(a, b);
        let is_met = max(max(near.x, near.y), max(near.z, range.x)) <= min(min(far.x, far.y), min(far.z, range.y));
        at = max(select(words.w, 0u, is_met || words.w >= LEAF), at + 1u);  // always on, so the loop ends on any data
        link = select(0u, words.w, is_met);
    }
    *node = at;
    return select(0u, link, link >= LEAF);
}

struct Triangle {
    corner: vec3f,
    edges: mat2x3f,
    vertices: vec3u,
    slot: u32,
}

fn triangle_at(address: u32) -> Triangle {
    let a = texel(address);
    let b = texel(address + 1u);
    let c = texel(address + 2u);
    let edges = mat2x3f(bitcast<vec3f>(b.xyz), bitcast<vec3f>(c.xyz));
    return Triangle(bitcast<vec3f>(a.xyz), edges, vec3u(a.w, b.w, c.w) & vec3u(0xFFFFFFu), (a.w >> 24u) | ((b.w >> 24u) << 8u));
}

// Where a line meets a triangle's plane (Möller and Trumbore 1997): two weights, the distance, and above zero in front.
// It is linear in `offset`, which is from the triangle's corner to the line's origin.
fn crossing(triangle: Triangle, offset: vec3f, direction: vec3f) -> vec4f {
    let p = cross(direction, triangle.edges[1]);
    let q = cross(offset, triangle.edges[0]);
    let volume = dot(triangle.edges[0], p);
    return vec4f(vec3f(dot(offset, p), dot(direction, q), dot(triangle.edges[1], q)) / volume, volume);
}

// Whether a result of `crossing` is a hit within `range` of distances.
fn is_within(met: vec4f, range: vec2f) -> bool {
    return met.w != 0.0 && met.x >= -SEAM && met.y >= -SEAM && met.x + met.y <= 1.0 + SEAM && met.z > range.x && met.z < range.y;
}
