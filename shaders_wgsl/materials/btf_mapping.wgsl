// Lays a BTF on a surface. Its CPU reference is `materials/btf/mapping.py`.
#include btf_place
#include BtfChart

var<storage> charts: array<BtfChart>;

const AXIS_BIAS = vec3f(1.0, 1.04, 1.02);

// UVs are a box that is always seen along z. `own` and `facing` are in the shape's axes.
struct Laid {
    own: vec3f,  // in widths of a repeat
    facing: vec3f,
    btf_aspect: vec2f,
}

fn lay(chart: BtfChart, instance: Instance, vertex: vec4u, uv: vec2f) -> Laid {
    let rows = mat3x3f(instance.rows[0].xyz, instance.rows[1].xyz, instance.rows[2].xyz) * (1.0 / instance.scale);
    let steps = sqrt(rows[0] * rows[0] + rows[1] * rows[1] + rows[2] * rows[2]);
    let widths = steps * abs(instance.scale) / chart.repeat.x;
    let scales = vec2f(length(chart.along_u * widths), -length(chart.along_v * widths));
    let has_uvs = scales.x > 0.0;
    return Laid(
        select((vec3f(bitcast<vec3i>(vertex.xyz)) + chart.origin) * widths, vec3f(uv * scales, 0.0), has_uvs),
        select(unpack_normal(vertex.w) / max(steps, vec3f(1e-9)), vec3f(0.0, 0.0, 1.0), has_uvs),
        vec2f(f32(chart.btf), chart.repeat.x / chart.repeat.y),
    );
}

fn box_projection(facing: vec3f) -> mat2x3f {
    let size = abs(facing) * AXIS_BIAS;
    let side = sign(facing);
    let is_x = size.x >= max(size.y, size.z);
    let is_y = !is_x && size.y >= size.z;
    return mat2x3f(
        select(vec3f(select(side.z, 1.0, is_y), 0.0, 0.0), vec3f(0.0, 0.0, -side.x), is_x),
        select(vec3f(0.0, -1.0, 0.0), vec3f(0.0, 0.0, side.y), is_y),
    );
}

fn direction_or(v: vec3f, otherwise: vec3f) -> vec3f {
    let largest = max(max(abs(v.x), abs(v.y)), abs(v.z));
    return select(otherwise, normalize(v / max(largest, 1e-35)), largest > 1e-35);
}

// The frame comes from how position and UV change across the pixel, so it holds at every level of detail.
fn placed(laid: Laid, position: vec3f, normal: vec3f) -> Place {
    let projection = box_projection(laid.facing);
    let along_x = dpdx(laid.own) * projection;
    let along_y = dpdy(laid.own) * projection;
    let area = along_x.x * along_y.y - along_y.x * along_x.y;
    let dp_du = (dpdx(position) * along_y.y - dpdy(position) * along_x.y) * sign(area);
    let dp_dv = (dpdy(position) * along_x.x - dpdx(position) * along_y.x) * sign(area);
    let n = direction_or(normal, vec3f(0.0, 1.0, 0.0));
    let right = direction_or(dp_du - n * dot(n, dp_du), any_tangent(n));
    let top = cross(n, right) * select(1.0, -1.0, dot(cross(n, right), dp_dv) > 0.0);

    // The axes of the ellipse that a round pixel covers.
    let squares = along_x * along_x + along_y * along_y;
    let lean = vec2f(squares.x - squares.y, 2.0 * (along_x.x * along_x.y + along_y.x * along_y.y));
    let long = sqrt((squares.x + squares.y + length(lean)) / 2.0);
    let angle = atan2(lean.y, lean.x + 1e-30) / 2.0;
    // The footprint is the whole pixel's, so all samples of a still look up its centre, or they would blur it twice.
    let uv = (laid.own * projection - mat2x2f(along_x, along_y) * view.offset) * vec2f(1.0, laid.btf_aspect.y);
    let reach = vec2f(cos(angle), sin(angle)) * long;
    return Place(u32(laid.btf_aspect.x), uv, mat3x3f(right, top, n), reach, abs(area) / max(long, 1e-20));
}
