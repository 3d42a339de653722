// Take the scene's triangles to where a curved sheet shows them, and split them until their edges bend as they should.
// Whether an edge is split depends on that edge alone, so the two triangles that share it never tear apart.
#include pool
#include Warp
#include reflect_emit
#include reflect_bezier
#if TRIANGLE
#include reflect_triangle
#endif

// A corner of a triangle that is being split.
struct Vertex {
    position: vec3f,
    second: f32,  // the weights of the source triangle's vertices
    shown: vec3f,  // x and y in the job's rectangle, and w = 1 + k / focal; or zero
    third: f32,
}

// A triangle in a queue.
struct Waiting {
    vertices: vec4u,
    corners: array<Vertex, 3>,
}

struct Arrived {
    header: vec4u,
    items: array<Waiting>,
}

struct Queue {
    workgroups: atomic<u32>,
    ones: array<u32, 2>,
    count: atomic<u32>,
    items: array<Waiting>,
}

var<uniform> warp: Warp;
var<storage> tree: array<vec4u>;  // see `tree_row`
var<storage> arrived: Arrived;
var<storage, read_write> queue: Queue;

const STRAIGHT = 0.2;  // pixels by which an edge's middle may be off
const SHORT = 4.0;  // pixels: a shorter edge is not even tried
const LEVEL = 1e-3;  // of w, by which the middle's depth may be off
const RIM = 0.04;  // of the beam's half width: an edge so short cannot reach the sheet from beyond its margin

// Where the sheet shows a point, as `Vertex.shown`.
fn shown_at(position: vec3f) -> vec3f {
#if TRIANGLE
    var found = on_mesh(position);
    if !found.is_found {
        found = on_patch(position);  // beyond the outline
    }
#else
    let found = on_patch(position);
#endif
    let clip = warp.to_clip * vec4f(found.point, 1.0);
    let w = 1.0 + found.beyond / warp.focal;
    return select(vec3f(), vec3f(clip.xy / clip.w, w), found.is_found && clip.w > 0.0 && w > 0.0);
}

fn in_beam(position: vec3f) -> vec3f {
    return vec4f(position, 0.0) * warp.to_beam;
}

// Whether a triangle lies wholly outside the beam's frustum.
fn is_outside(corners: array<Vertex, 3>) -> bool {
    let p = transpose(mat3x3f(in_beam(corners[0].position), in_beam(corners[1].position), in_beam(corners[2].position)));
    return all(p[0] > p[2]) || all(p[0] < -p[2]) || all(p[1] > p[2]) || all(p[1] < -p[2]) || all(p[2] < vec3f(warp.near));
}

// An edge's length, as a share of the beam's half width there.
fn span(a: Vertex, b: Vertex) -> f32 {
    let step = abs(in_beam(a.position - b.position));
    let middle = abs(in_beam((a.position + b.position) / 2.0));
    return max(step.x, max(step.y, step.z)) / max(max(middle.x, middle.y), max(middle.z, warp.near));
}

// Whether both ends of an edge have a reflection point.
fn is_whole(a: Vertex, b: Vertex) -> bool {
    return min(a.shown.z, b.shown.z) > 0.0;
}

// Whether an edge is long enough to be worth testing.
fn may_bend(a: Vertex, b: Vertex) -> bool {
    let is_long = length((a.shown.xy - b.shown.xy) * warp.half_size) > SHORT && span(a, b) > warp.shortest;
    return span(a, b) > RIM || (is_whole(a, b) && is_long);
}

// Whether an edge must be split, since the image of its middle is off the straight line.
fn bends(a: Vertex, b: Vertex, middle: Vertex) -> bool {
    let w = (a.shown.z + b.shown.z) / 2.0;
    let straight = (a.shown.xy * a.shown.z + b.shown.xy * b.shown.z) / (2.0 * w);
    let is_off = length((straight - middle.shown.xy) * warp.half_size) > STRAIGHT || abs(middle.shown.z - w) > LEVEL * w;
    return may_bend(a, b) && (!is_whole(a, b) || is_off || span(a, b) > 8.0 * RIM);
}

// Emit a triangle as a piece, unless a corner has no reflection point or it belongs to the sheet itself.
fn show(item: Waiting) {
    let a = item.corners[0];
    let b = item.corners[1];
    let c = item.corners[2];
    let beyond = abs(vec3f(a.shown.z, b.shown.z, c.shown.z) - 1.0) * warp.focal;
    let is_sheet = (kinds[item.vertices.w] & IS_OWN) != 0u && all(beyond < vec3f(warp.own_reach));
    if is_whole(a, b) && is_whole(b, c) && !is_sheet {
        let shown = array(vec4f(a.shown, a.second), vec4f(b.shown, b.second), vec4f(c.shown, c.second));
        emit(Piece(item.vertices, shown, vec3f(a.third, b.third, c.third), 0u, vec3f(), 0u));
    }
}

// Queue a triangle if it may need splitting, and else show it.
fn pass_on(item: Waiting, is_final: bool) {
    if is_outside(item.corners) {
        return;
    }
    let k = item.corners;
    var place = ~0u;
    if !is_final && (may_bend(k[0], k[1]) || may_bend(k[1], k[2]) || may_bend(k[2], k[0])) {
        place = atomicAdd(&queue.count, 1u);
    }
    if place < arrayLength(&queue.items) {
        queue.items[place] = item;
        if place % THREADS == 0u {
            atomicAdd(&queue.workgroups, 1u);
        }
    } else {
        show(item);
    }
}

// A workgroup to a draw, and a thread to a triangle. A mirror turns triangles over, so two corners trade places.
@compute @workgroup_size(128)
fn start(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let draw = draws[group.x];
    if thread >= texel(draw.cluster + 1u).z {
        return;
    }
    let instance = instances[draw.instance];
    let word = texel(draw.cluster + HEADER_TEXELS + thread / 4u)[thread % 4u];
    let indices = (vec3u(word) >> (vec3u(0u, 1u, 2u) * CORNER_BITS)) & vec3u(CORNER_MASK);
    var item = Waiting(vec4u(select(indices.xzy, indices, instance.scale < 0.0), group.x), array<Vertex, 3>());
    let texels = (kinds[group.x] >> TEXELS_SHIFT) & 3u;
    for (var i = 0u; i < 3u; i++) {
        let point = from_anchor(texel(draw.vertices + item.vertices[i] * texels).xyz, instance);
        item.corners[i] = Vertex(vec4f(point, 1.0) * instance.rows, f32(i == 1u), vec3f(), f32(i == 2u));
    }
    if is_outside(item.corners) {
        return;
    }
    load_patch();
    for (var i = 0u; i < 3u; i++) {
        item.corners[i].shown = shown_at(item.corners[i].position);
    }
    pass_on(item, false);
}

// A thread to a queued triangle: split the edges that bend, and pass the parts on.
@compute @workgroup_size(THREADS)
fn refine(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= min(arrived.header.w, arrayLength(&arrived.items)) {
        return;
    }
    let item = arrived.items[id.x];
    var corners = array(item.corners[0], item.corners[1], item.corners[2], Vertex(), Vertex(), Vertex());  // then the middles
    var is_split = vec3<bool>();
    load_patch();
    for (var i = 0u; i < 3u; i++) {
        let a = corners[i];
        let b = corners[(i + 1u) % 3u];
        let position = (a.position + b.position) / 2.0;
        corners[3u + i] = Vertex(position, (a.second + b.second) / 2.0, shown_at(position), (a.third + b.third) / 2.0);
        is_split[i] = bends(a, b, corners[3u + i]);
    }
    // Cut off each corner that follows a split edge. What is left joins the middles, or the ends of edges left whole.
    let inner = select(vec3u(1u, 2u, 0u), vec3u(3u, 4u, 5u), is_split);
    for (var i = 0u; i < 4u; i++) {
        let part = select(vec3u(inner[i % 3u], (i + 1u) % 3u, inner[(i + 1u) % 3u]), inner, i == 3u);
        if i == 3u || is_split[i] {
            pass_on(Waiting(item.vertices, array(corners[part.x], corners[part.y], corners[part.z])), !any(is_split));
        }
    }
}

// Show what is still queued after the last round.
@compute @workgroup_size(THREADS)
fn finish(@builtin(global_invocation_id) id: vec3u) {
    if id.x < min(arrived.header.w, arrayLength(&arrived.items)) {
        show(arrived.items[id.x]);
    }
}
