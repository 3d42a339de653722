// The pixels of far objects, which `render/software/dots.py` has found.
#include far
#include Dot

var<storage> primitives: array<Dot>;

@vertex
fn place(@builtin(vertex_index) index: u32) -> Corner {
    let own = primitives[index];
    let pixel = vec3f(vec2f(vec2u(own.pixel & 0xFFFFu, own.pixel >> 16u)) + 0.5, 1.0);
    let position = (view.ray_origin * pixel + view.ray_direction * pixel * own.depth).xyz;
    let surface = far_surface(materials[own.material], unpack_normal(u32(own.normal)), u32(own.color));
    return Corner(view.to_clip * vec4f(position, 1.0), surface, vec2u(IS_PROXY | own.placement, u32(own.face)));
}
