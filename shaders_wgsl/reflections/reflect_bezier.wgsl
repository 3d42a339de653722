// The reflection point on a Bézier patch, by Newton's method.
//
// The path's length is stationary where S(u, v) + k R(u, v) = p, with R the reflected ray. That form is solved, since
// unlike the length itself it stays smooth as p passes through the patch, where k turns negative.

const MARGIN = 1.1;
const NEWTON_STEPS = 12;
const LONGEST_STEP = 0.7;
const CONVERGED = 2e-3;  // the last step, which is still taken, leaves about its square

struct Reflection {
    point: vec3f,
    beyond: f32,  // k
    is_found: bool,
}

// The reflected ray at a point of the patch, and the derivatives of both.
struct Pencil {
    point: vec3f,
    ray: vec3f,
    points: mat2x3f,
    rays: mat2x3f,
}

// The powers of t from 0 to 3 and from 4 to 7, in three columns each: as they are, and derived once and twice.
fn low_powers(t: f32) -> mat3x4f {
    return mat3x4f(vec4f(1.0, t, t * t, t * t * t), vec4f(0.0, 1.0, 2.0 * t, 3.0 * t * t), vec4f(0.0, 0.0, 2.0, 6.0 * t));
}

fn high_powers(t: f32) -> mat3x4f {
    let rest = t * t * vec4f(1.0, t, t * t, t * t * t);
    return mat3x4f(rest * t * t, rest * t * vec4f(4.0, 5.0, 6.0, 7.0), rest * vec4f(12.0, 20.0, 30.0, 42.0));
}

var<private> blocks: array<mat4x4f, 4>;

// Copy the patch's coefficients to `blocks`, or a software driver would read the buffer again at every step.
fn load_patch() {
    let p = warp.powers;
    blocks[0] = mat4x4f(p[0], p[2], p[4], p[6]);
    blocks[1] = mat4x4f(p[1], p[3], p[5], p[7]);
    blocks[2] = mat4x4f(p[8], p[10], p[12], p[14]);
    blocks[3] = mat4x4f(p[9], p[11], p[13], p[15]);
}

// Column i and row j hold the height derived i times by u and j times by v.
fn heights(uv: vec2f) -> mat3x3f {
    let low = low_powers(uv.x);
    let high = high_powers(uv.x);
    return transpose(low_powers(uv.y)) * (blocks[0] * low + blocks[2] * high)
        + transpose(high_powers(uv.y)) * (blocks[1] * low + blocks[3] * high);
}

// How a unit vector changes with the vector that it was made from.
fn unit_change(unit: vec3f, size: f32, change: vec3f) -> vec3f {
    return (change - unit * dot(unit, change)) / size;
}

fn pencil_at(uv: vec2f, frame: mat4x4f, eye: vec4f) -> Pencil {
    let h = heights(uv);
    let up = frame[2].xyz;
    let point = (frame * vec4f(uv, h[0][0], 1.0)).xyz;
    let su = frame[0].xyz + up * h[1][0];
    let sv = frame[1].xyz + up * h[0][1];
    let crossed = cross(su, sv);
    let n = normalize(crossed);
    let nu = unit_change(n, length(crossed), cross(up, sv) * h[2][0] + cross(su, up) * h[1][1]);
    let nv = unit_change(n, length(crossed), cross(up, sv) * h[1][1] + cross(su, up) * h[0][2]);
    let offset = point * eye.w - eye.xyz;
    let d = normalize(offset);
    let du = unit_change(d, length(offset), su * eye.w);
    let dv = unit_change(d, length(offset), sv * eye.w);
    let ru = reflect(du, n) - 2.0 * (n * dot(d, nu) + nu * dot(d, n));
    let rv = reflect(dv, n) - 2.0 * (n * dot(d, nv) + nv * dot(d, n));
    return Pencil(point, reflect(d, n), mat2x3f(su, sv), mat2x3f(ru, rv));
}

// The reflection point of `position` on the patch.
fn on_patch(position: vec3f) -> Reflection {
    let frame = warp.frame;
    let eye = warp.eye;
    var uv = warp.start;
    var found = Reflection();
    for (var i = 0; i < NEWTON_STEPS; i++) {
        let pencil = pencil_at(uv, frame, eye);
        let offset = position - pencil.point;
        let beyond = dot(offset, pencil.ray);
        let spread = pencil.points + pencil.rays * max(beyond, 0.0);
        let volume = dot(cross(spread[0], spread[1]), pencil.ray);
        let step = vec2f(dot(cross(offset, spread[1]), pencil.ray), dot(cross(spread[0], offset), pencil.ray)) / volume;
        let size = max(abs(step.x), abs(step.y));
        let point = pencil.point + pencil.points * step;
        let is_unfolded = volume * dot(cross(pencil.points[0], pencil.points[1]), pencil.ray) > 0.0;
        found = Reflection(point, dot(position - point, pencil.ray), size < CONVERGED && is_unfolded);
        let next = clamp(uv + step * (LONGEST_STEP / max(size, LONGEST_STEP)), vec2f(-MARGIN), vec2f(MARGIN));
        if all(abs(next - uv) < vec2f(CONVERGED)) {
            break;
        }
        uv = next;
    }
    return found;
}
