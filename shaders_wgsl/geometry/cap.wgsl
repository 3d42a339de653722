// The caps of solids that sections cut open. A pixel's ray enters what is kept at one point. That is inside a solid if
// the ray goes on to leave more solids than it enters, and the first that it leaves is the one.
#include pool
#include gbuffer
#include color
#include screen
#include Factors

var<storage> materials: array<Factors>;
var<storage> owners: array<vec4u>;  // of each draw: the placement, a colour, a vertex's texels
var counts: texture_2d<f32>;

const IS_PROXY = 1u << 31u;
const HATCH_PIXELS = 9.0;

struct Entry {
    depth: f32,  // where the ray enters, if it does so in front of the near plane; else infinite
    normal: vec3f,
    z: f32,
}

fn entry_at(pixel: vec2f) -> Entry {
    let origin = view.ray_origin * vec3f(pixel, 1.0);
    let direction = (view.ray_direction * vec3f(pixel, 1.0)).xyz;
    var entry = Entry(0.0, vec3f(0.0), 0.0);
    var exit = 1e30;
    for (var i = 0; i < 6; i++) {
        let plane = view.sections[i];
        let slope = dot(plane.xyz, direction);
        let depth = -(dot(plane.xyz, origin.xyz) + plane.w) / slope;
        if slope < 0.0 && depth > entry.depth {
            entry = Entry(depth, plane.xyz, 0.0);
        } else if slope > 0.0 {
            exit = min(exit, depth);
        } else if slope == 0.0 && dot(plane.xyz, origin.xyz) + plane.w > 0.0 {
            exit = 0.0;
        }
    }
    let clip = view.to_clip * vec4f(origin.xyz + direction * entry.depth - view.shift, 1.0);
    entry.z = clip.z / clip.w;
    let is_seen = entry.depth > 0.0 && entry.depth < exit && entry.z < 1.0;
    entry.depth = select(1e30, entry.depth, is_seen);
    return entry;
}

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) @interpolate(flat, either) color: vec3f,
    @location(2) @interpolate(flat, either) placement: u32,
}

@vertex
fn place(@builtin(vertex_index) index: u32) -> Corner {
    let draw = draws[index >> CORNER_BITS];
    let owner = owners[index >> CORNER_BITS];
    let instance = instances[draw.instance];
    let position = position_of(texel(draw.vertices + (index & CORNER_MASK) * owner.z).xyz, instance);
    let color = materials[draw.material].mean.rgb * srgb_to_linear(unpack4x8unorm(owner.y).rgb);
    return Corner(view.to_clip * vec4f(position - view.shift, 1.0), position, color, owner.x);
}

fn is_beyond(corner: Corner, entry: Entry) -> bool {
    return dot(corner.position, view.planes[4].xyz) > entry.depth;
}

@fragment
fn count(corner: Corner, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return vec4f(select(0.0, select(1.0, -1.0, is_front), is_beyond(corner, entry_at(corner.clip.xy))));
}

fn is_capped(pixel: vec2f) -> bool {
    return textureLoad(counts, vec2u(pixel), 0).x > 0.5;
}

struct Stored {
    @location(0) surface: vec4u,
    @location(1) ids: vec2u,
}

// Matt, and hatched in a way that tells neighbouring parts apart.
@fragment
fn store(corner: Corner) -> Stored {
    let pixel = corner.clip.xy;
    let entry = entry_at(pixel);
    if !is_capped(pixel) || !is_beyond(corner, entry) {
        discard;
    }
    let along = select(pixel.x + pixel.y, pixel.x - pixel.y, (corner.placement & 1u) == 0u);
    let is_line = fract((along + 0.5) / (HATCH_PIXELS + 3.0 * f32(corner.placement % 3u))) < 0.15;
    var surface = Surface();
    surface.normal = entry.normal;
    surface.color = corner.color * select(1.0, 0.55, is_line);
    surface.alpha = 1.0;
    surface.roughness = 1.0;
    surface.occlusion = 1.0;
    surface.flags = MATT;
    return Stored(pack_surface(surface), vec2u(IS_PROXY | corner.placement, ~0u));
}

@fragment
fn lift(covered: Covered) -> @builtin(frag_depth) f32 {
    if !is_capped(covered.pixel.xy) {
        discard;
    }
    return entry_at(covered.pixel.xy).z;
}
