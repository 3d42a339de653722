// Take the scene's triangles to where a curved sheet shows them, and split them until their edges bend as they should.
// Whether an edge is split depends on that edge alone, so the two triangles that share it never tear apart.
#include pool
#include Warp
#include reflect_emit
#include reflect_bezier
#if TRIANGLE
#include reflect_triangle
#endif

struct Knot {
    position: vec3f,
    second: f32,  // the weights of the source triangle's vertices
    shown: vec3f,  // x and y in the job's rectangle, and w = 1 + k / focal; or zero
    third: f32,
}

struct Waiting {
    vertices: vec4u,
    knots: array<Knot, 3>,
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

fn is_outside(knots: array<Knot, 3>) -> bool {
    let p = transpose(mat3x3f(in_beam(knots[0].position), in_beam(knots[1].position), in_beam(knots[2].position)));
    return all(p[0] > p[2]) || all(p[0] < -p[2]) || all(p[1] > p[2]) || all(p[1] < -p[2]) || all(p[2] < vec3f(warp.near));
}

// An edge's length, as a share of the beam's half width there.
fn span(a: Knot, b: Knot) -> f32 {
    let step = abs(in_beam(a.position - b.position));
    let middle = abs(in_beam((a.position + b.position) / 2.0));
    return max(step.x, max(step.y, step.z)) / max(max(middle.x, middle.y), max(middle.z, warp.near));
}

fn is_whole(a: Knot, b: Knot) -> bool {
    return min(a.shown.z, b.shown.z) > 0.0;
}

fn may_bend(a: Knot, b: Knot) -> bool {
    let is_long = length((a.shown.xy - b.shown.xy) * warp.half_size) > SHORT && span(a, b) > warp.shortest;
    return span(a, b) > RIM || (is_whole(a, b) && is_long);
}

fn bends(a: Knot, b: Knot, middle: Knot) -> bool {
    let w = (a.shown.z + b.shown.z) / 2.0;
    let straight = (a.shown.xy * a.shown.z + b.shown.xy * b.shown.z) / (2.0 * w);
    let is_off = length((straight - middle.shown.xy) * warp.half_size) > STRAIGHT || abs(middle.shown.z - w) > LEVEL * w;
    return may_bend(a, b) && (!is_whole(a, b) || is_off || span(a, b) > 8.0 * RIM);
}

fn show(item: Waiting) {
    let a = item.knots[0];
    let b = item.knots[1];
    let c = item.knots[2];
    let beyond = abs(vec3f(a.shown.z, b.shown.z, c.shown.z) - 1.0) * warp.focal;
    let is_sheet = (kinds[item.vertices.w] & IS_OWN) != 0u && all(beyond < vec3f(warp.own_reach));
    if is_whole(a, b) && is_whole(b, c) && !is_sheet {
        let corners = array(vec4f(a.shown, a.second), vec4f(b.shown, b.second), vec4f(c.shown, c.second));
        emit(Piece(item.vertices, corners, vec3f(a.third, b.third, c.third), 0u, vec3f(), 0u));
    }
}

// Queue a triangle if it may need splitting, and else show it.
fn pass_on(item: Waiting, is_final: bool) {
    if is_outside(item.knots) {
        return;
    }
    let k = item.knots;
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
    let corners = (vec3u(word) >> (vec3u(0u, 1u, 2u) * CORNER_BITS)) & vec3u(CORNER_MASK);
    var item = Waiting(vec4u(select(corners.xzy, corners, instance.scale < 0.0), group.x), array<Knot, 3>());
    let texels = (kinds[group.x] >> TEXELS_SHIFT) & 3u;
    for (var i = 0u; i < 3u; i++) {
        let point = from_anchor(texel(draw.vertices + item.vertices[i] * texels).xyz, instance);
        item.knots[i] = Knot(vec4f(point, 1.0) * instance.rows, f32(i == 1u), vec3f(), f32(i == 2u));
    }
    if is_outside(item.knots) {
        return;
    }
    load_patch();
    for (var i = 0u; i < 3u; i++) {
        item.knots[i].shown = shown_at(item.knots[i].position);
    }
    pass_on(item, false);
}

@compute @workgroup_size(THREADS)
fn refine(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= min(arrived.header.w, arrayLength(&arrived.items)) {
        return;
    }
    let item = arrived.items[id.x];
    var knots = array(item.knots[0], item.knots[1], item.knots[2], Knot(), Knot(), Knot());  // then the middles
    var is_split = vec3<bool>();
    load_patch();
    for (var i = 0u; i < 3u; i++) {
        let a = knots[i];
        let b = knots[(i + 1u) % 3u];
        let position = (a.position + b.position) / 2.0;
        knots[3u + i] = Knot(position, (a.second + b.second) / 2.0, shown_at(position), (a.third + b.third) / 2.0);
        is_split[i] = bends(a, b, knots[3u + i]);
    }
    // Cut off each corner that follows a split edge. What is left joins the middles, or the ends of edges left whole.
    let inner = select(vec3u(1u, 2u, 0u), vec3u(3u, 4u, 5u), is_split);
    for (var i = 0u; i < 4u; i++) {
        let part = select(vec3u(inner[i % 3u], (i + 1u) % 3u, inner[(i + 1u) % 3u]), inner, i == 3u);
        if i == 3u || is_split[i] {
            pass_on(Waiting(item.vertices, array(knots[part.x], knots[part.y], knots[part.z])), !any(is_split));
        }
    }
}

@compute @workgroup_size(THREADS)
fn finish(@builtin(global_invocation_id) id: vec3u) {
    if id.x < min(arrived.header.w, arrayLength(&arrived.items)) {
        show(arrived.items[id.x]);
    }
}
