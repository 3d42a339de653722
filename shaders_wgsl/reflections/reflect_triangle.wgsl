// The reflection point on a triangle whose corners t have the reflected rays d, which are interpolated between them.
//
// p lies on the ray from the weights w if the sum of w_i (t_i - p + k d_i) is zero. So the three vectors
// t_i - p + k d_i are in one plane, and their determinant, a cubic in k, is zero. The weights are its cofactors.

const LEAF = 1u << 31u;
const SLACK = 0.02;  // of the weights, so that no point slips between two triangles

// A row of floats from the table of `_ray_tree` in `warping.py`. The table is bound as integers for the sake of its
// links: read as floats they would be subnormal, which a GPU may flush to zero.
fn tree_row(row: u32) -> vec4f {
    return bitcast<vec4f>(tree[row]);
}

fn cubic_at(terms: vec4f, k: f32) -> f32 {
    return terms.x + k * (terms.y + k * (terms.z + k * terms.w));
}

// The root with which a point enters the pencil of rays, which is the only one while those do not cross. Cardano's
// formula fails in single precision as rays near parallel, so it is polished from the distance along the mean ray.
fn root_near(terms: vec4f, guess: f32) -> f32 {
    var k = guess;
    for (var i = 0; i < 3; i++) {
        k -= cubic_at(terms, k) / (terms.y + k * (2.0 * terms.z + 3.0 * k * terms.w));
    }
    return k;
}

// The reflection point of `position` on the triangle whose rows start at `at`. The first column is that point and the
// least of its barycentric weights, which is negative outside the triangle. The second is the distance to `position`.
fn on_triangle(at: u32, position: vec3f) -> mat2x4f {
    let t = mat3x3f(tree_row(at).xyz, tree_row(at + 1u).xyz, tree_row(at + 2u).xyz);
    let d = mat3x3f(tree_row(at + 3u).xyz, tree_row(at + 4u).xyz, tree_row(at + 5u).xyz);
    // The first column is taken from the others, and k is counted from its guess: both keep the terms small.
    let guess = dot(position - t[0], d[0]) / dot(d[0], d[0]);
    let turns = mat2x3f(d[1] - d[0], d[2] - d[0]);
    let first = t[0] + guess * d[0] - position;
    let sides = mat2x3f(t[1] - t[0], t[2] - t[0]) + turns * guess;
    let c0 = cross(sides[0], sides[1]);
    let c1 = cross(sides[0], turns[1]) + cross(turns[0], sides[1]);
    let c2 = cross(turns[0], turns[1]);
    let k = root_near(vec4f(dot(first, c0), dot(first, c1) + dot(d[0], c0), dot(first, c2) + dot(d[0], c1), dot(d[0], c2)), 0.0);
    let a = first + k * d[0];
    let e = sides + turns * k;
    let normal = cross(e[0], e[1]);
    let later = vec2f(dot(cross(e[1], a), normal), dot(cross(a, e[0]), normal)) / dot(normal, normal);
    let weights = vec3f(1.0 - later.x - later.y, later);
    return mat2x4f(vec4f(t * weights, min(weights.x, min(later.x, later.y))), vec4f((guess + k) * length(d * weights)));
}

// Whether a point, in the beam's space, may lie on one of a node's rays: see `warping.py`.
fn may_hold(node: u32, place: vec3f) -> bool {
    let low = tree_row(3u * node);
    let high = tree_row(3u * node + 1u);
    let slack = 1e-5 * abs(place.z);
    return all(place.xy >= low.xy + min(low.zw * place.z, high.zw * place.z) - slack)
        && all(place.xy <= high.xy + max(low.zw * place.z, high.zw * place.z) + slack);
}

// The reflection point of `position` on the sheet's triangles.
fn on_mesh(position: vec3f) -> Reflection {
    let place = vec4f(position, 0.0) * warp.to_beam - vec3f(0.0, 0.0, warp.near);
    let nodes = warp.nodes;
    var best = mat2x4f(vec4f(-SLACK), vec4f());
    var node = 0u;
    while node < nodes && best[0].w < 0.0 {
        var link = 0u;
        while node < nodes && link < LEAF {
            let is_met = may_hold(node, place);
            let own = tree[3u * node + 2u].x;
            node = max(select(own, 0u, is_met || own >= LEAF), node + 1u);  // always on, so the loop ends on any data
            link = select(0u, own, is_met);
        }
        if link >= LEAF {
            let found = on_triangle(3u * nodes + 6u * ((link - LEAF) >> 2u), position);
            if found[0].w > best[0].w {
                best = found;
            }
        }
    }
    return Reflection(best[0].xyz, best[1].x, best[0].w > -SLACK);
}
