// Cast each pixel's ray: at triangles while its cone is narrow, and at the octree once it is as wide as a cell.
// What it meets becomes a piece that covers that pixel alone. So do the nearest surfaces that may let it through:
// drawing the pieces then cuts out and blends them as it does any others.
#include pool
#include Casting
#include reflect_emit
#include reflect_aim
#include reflect_octree

var<uniform> casting: Casting;
var<storage> draw_numbers: array<u32>;  // for each slot of each placement

const FAR = 1e30;
const ROUGH_CONE = 0.2;  // of a lobe's width: its rays are scattered, and each stands for a part of it
#if SEE_THROUGH
const HITS = 6u;
#else
const HITS = 1u;
#endif

struct Hit {
    distance: f32,
    placement: u32,
    triangle: u32,
    draw: u32,
    normal: vec3f,  // of a cell
    color: u32,
}

var<private> nearest: Hit;  // the nearest opaque hit so far
var<private> layers: array<Hit, HITS>;  // from 1 on: the nearest hits that may let light through, in no order

// From the world to a placement's unit cube.
struct Space {
    linear: mat3x3f,
    shift: vec3f,
}

fn space_of(number: u32) -> Space {
    let instance = instances[number];
    let side = bitcast<f32>(texel(casting.placements + 2u * number + 1u).x);
    let x = instance.rows[0].xyz / instance.scale;
    let y = instance.rows[1].xyz / instance.scale;
    let z = instance.rows[2].xyz / instance.scale;
    let linear = mat3x3f(cross(y, z), cross(z, x), cross(x, y)) * (1.0 / (dot(x, cross(y, z)) * instance.scale * side));
    let anchor = vec3f(instance.rows[0].w, instance.rows[1].w, instance.rows[2].w);
    return Space(linear, vec3f(instance.anchor) / side - linear * anchor);
}

// Keep a hit, and return whether the ray ends there.
fn record_hit(hit: Hit) -> bool {
#if SEE_THROUGH
    if (kinds[hit.draw] & LETS_THROUGH) != 0u {
        var farthest = 1u;
        var is_new = true;  // a ray along an edge meets both of its triangles
        for (var i = 1u; i < HITS; i++) {
            farthest = select(farthest, i, layers[i].distance > layers[farthest].distance);
            is_new = is_new && (layers[i].draw != hit.draw || abs(layers[i].distance - hit.distance) > 1e-4 * hit.distance);
        }
        if is_new && hit.distance < layers[farthest].distance {
            layers[farthest] = hit;
        }
        return false;
    }
#endif
    nearest = hit;
    return true;
}

// Record the hits on a placement's triangles within `range` of distances. `shape` is as in `trace`.
fn intersect_triangles(number: u32, shape: vec4u, first_slot: u32, ray: Ray, range: vec2f) {
    var node = select(~0u, 0u, range.x < range.y);
    while node < shape.y - shape.x {
        let link = next_leaf(shape.x, shape.y - shape.x, &node, ray, vec2f(range.x, min(range.y, nearest.distance)));
        for (var i = 0u; link != 0u && i <= (link & 3u); i++) {
            let address = shape.y + 3u * (((link - LEAF) >> 2u) + i);
            let triangle = triangle_at(address);
            let met = crossing(triangle, ray.origin - triangle.corner, ray.direction);
            if is_within(met, vec2f(range.x, min(range.y, nearest.distance))) {
                let draw = draw_numbers[first_slot + triangle.slot];
                if met.w > 0.0 || (draws[draw].material & CULLS_BACK) == 0u {
                    record_hit(Hit(met.z, number, address, draw, vec3f(), 0u));
                }
            }
        }
    }
}

// Record the hits on a placement's octree from the distance `start` on. A cell stops the ray stochastically: once less
// than `chance` of its light would be left.
fn intersect_cells(number: u32, shape: vec4u, first_slot: u32, ray: Ray, start: f32, cone: vec2f, chance: f32) {
    var walk = start_walk(ray, shape.w, vec2f(start, nearest.distance));
    var left = 1.0;
    while is_walking(walk) {
        let cell = next_cell(&walk, shape.z, shape.w, ray, cone);
        let look = look_of(cell, ray.direction);
        left *= 1.0 - look.w;
        if cell.distance >= 0.0 && cell.distance < nearest.distance && left <= chance {
            let address = shape.y + 3u * (cell.words.y & 0x3FFFFFu);
            let draw = draw_numbers[first_slot + triangle_at(address).slot];
            if record_hit(Hit(cell.distance, number, address, draw, look.xyz + 1e-6, color_of(cell))) {
                break;
            }
            left = 1.0;
        }
    }
}

// Traverse the hierarchy of placements. After travelling t, the ray's cone is `cone.x + cone.y t` wide.
fn trace(aim: Aim, direction: vec3f, cone: vec2f, chance: f32) {
    let top = Ray((aim.origin - casting.low) / casting.side, direction / casting.side);
    let count = casting.placements - casting.nodes;
    var node = 0u;
    while node < count {
        let link = next_leaf(casting.nodes, count, &node, top, vec2f(0.0, nearest.distance));
        if link == 0u {
            break;
        }
        let number = (link - LEAF) >> 2u;
        let shape = texel(casting.placements + 2u * number);  // nodes, triangles, cells, depth
        let own = texel(casting.placements + 2u * number + 1u);  // side, error, first slot, row
        let space = space_of(number);
        let ray = Ray(space.linear * aim.origin + space.shift, space.linear * direction);
        let scale = length(ray.direction);
        // The surface that is drawn and the one that is cast at are different cuts: a ray must first get clear of both.
        let clearance = pixel_width(aim.travelled) * view.pixel_error + bitcast<f32>(own.y) / scale;
        let is_own = own.w == aim.owner;
        let start = select(0.0, clearance / max(dot(direction, aim.surface.normal), 0.02), is_own);
        let wide = select(max((1.0 / (f32(1u << shape.w) * scale) - cone.x) / max(cone.y, 1e-12), 0.0), FAR, is_own);
        intersect_triangles(number, shape, own.z, ray, vec2f(start, wide));
        intersect_cells(number, shape, own.z, ray, wide, cone * scale, fract(chance + 0.618034 * f32(number & 1023u)));
    }
}

// The ray differential: how origin and direction change by `step`, taken from the neighbour that is more alike.
fn differential(aim: Aim, pixel: vec2i, step: vec2i) -> mat2x3f {
    let width = pixel_width(aim.travelled) * mirror.shrink;
    let across = normalize(cross(aim.direction, select(vec3f(1.0, 0.0, 0.01), vec3f(0.01, 1.0, 0.0), step.x > 0)));
    var best = mat2x3f(across * width, across * mirror.pixel.y * mirror.shrink);
    var least = FAR;
    for (var side = -1; side <= 1; side += 2) {
        let other = aim_at(source_of(pixel + side * step));
        let change = mat2x3f(other.origin - aim.origin, other.direction - aim.direction) * f32(side);
        let size = length(change[0]) + length(change[1]) * aim.travelled;
        if other.owner == aim.owner && size > 0.0 && size < least && length(change[0]) < 30.0 * width {
            best = change;
            least = size;
        }
    }
    return best;
}

// A triangle round the pixel's centre that shows a hit. `spread` is how the hit point moves by a pixel in x and in y.
fn piece_of(hit: Hit, pixel: vec2i, origin: vec3f, direction: vec3f, spread: mat2x3f) -> Piece {
    let space = space_of(hit.placement);
    let triangle = triangle_at(hit.triangle);
    let is_cell = any(hit.normal != vec3f());
    let along = select(space.linear * direction, normalize(cross(triangle.edges[1], triangle.edges[0]) * 1e12), is_cell);
    let met = crossing(triangle, space.linear * (origin + direction * hit.distance) + space.shift - triangle.corner, along);
    var weights = saturate(met.xy);
    weights /= max(weights.x + weights.y, 1.0);
    let changes = mat2x2f(crossing(triangle, space.linear * spread[0], along).xy, crossing(triangle, space.linear * spread[1], along).xy);
    var piece = Piece();
    piece.vertices = vec4u(triangle.vertices, hit.draw);
    piece.normal = select(vec3f(), normalize(hit.normal * space.linear) * min(length(hit.normal), 1.0), is_cell);
    piece.color = hit.color;
    for (var i = 0; i < 3; i++) {
        let offset = vec2f(f32(i - 1) * select(-0.5, 0.5, met.w > 0.0), select(0.5, -0.5, i == 1)) * vec2f(-1.0, 1.0);
        let place = (vec2f(pixel) + 0.5 + offset - mirror.rect.xy) / mirror.rect.zw * vec2f(2.0, -2.0) + vec2f(-1.0, 1.0);
        let own = weights + changes * offset;
        piece.corners[i] = vec4f(place, 1.000001 + hit.distance / mirror.focal, own.x);
        piece.third[i] = own.y;
    }
    return piece;
}

@compute @workgroup_size(8, 8)
fn cast_rays(@builtin(global_invocation_id) id: vec3u) {
    let in_rect = id.xy + vec2u(0u, casting.first_row);
    let pixel = vec2i(in_rect) + vec2i(mirror.rect.xy);
    let aim = aim_at(source_of(pixel));
    if aim.owner == 0u || any(vec2f(in_rect) >= mirror.rect.zw) {
        return;
    }
    let direction = scattered(aim, pixel);
    let dx = differential(aim, pixel, vec2i(1, 0));
    let dy = differential(aim, pixel, vec2i(0, 1));
    let blur = ROUGH_CONE * gloss_roughness(aim.surface) * gloss_roughness(aim.surface);
    let cone = vec2f(pixel_width(aim.travelled) * mirror.shrink, min(length(dx[1]), length(dy[1])) + blur);
    nearest.distance = FAR;
    for (var i = 1u; i < HITS; i++) {
        layers[i].distance = FAR;
    }
    trace(aim, direction, cone, chances(pixel.yx).x);
    layers[0] = nearest;
    for (var i = 0u; i < HITS; i++) {
        let hit = layers[i];
        if hit.distance < FAR && hit.distance <= nearest.distance {
            if i == 0u || atomicAdd(&counts.spares, 1u) < casting.spare_pieces {
                let spread = mat2x3f(dx[0] + dx[1] * hit.distance, dy[0] + dy[1] * hit.distance);
                let widened = 1.0 + blur * hit.distance / max(length(spread[0]) + length(spread[1]), 1e-20);
                emit(piece_of(hit, pixel, aim.origin, direction, spread * widened));
            }
        }
    }
}
