// What the triangles and dots that stand for far objects share. They belong to no draw, and name their placement themselves.
#include View
#include Factors
#include gbuffer
#include color

var<uniform> view: View;
var<storage> materials: array<Factors>;

const IS_PROXY = 1u << 31u;  // in place of a draw's number, beside the placement's

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat, either) surface: vec4u,
    @location(1) @interpolate(flat, either) ids: vec2u,
}

struct Stored {
    @location(0) surface: vec4u,
    @location(1) ids: vec2u,
}

fn far_surface(material: Factors, normal: vec3f, vertex_color: u32) -> vec4u {
    let color = material.mean.rgb * srgb_to_linear(unpack4x8unorm(vertex_color).rgb);
    return pack_surface(Surface(
        normal, color, 1.0, material.emissive * view.exposure,
        material.finish.x, material.finish.y, material.finish.z, 1.0, material.flags, 0.0, material.record,
    ));
}

@fragment
fn store(corner: Corner) -> Stored {
    return Stored(corner.surface, corner.ids);
}
