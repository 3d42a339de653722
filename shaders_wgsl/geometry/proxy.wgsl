// Far cells of objects, each as one triangle that faces the eye and covers what its objects would.
#include far
#include Proxy

var<storage> primitives: array<Proxy>;

const RADIUS_SQUARED_PER_AREA = 0.7698;  // of the circle round an equilateral triangle

@vertex
fn place(@builtin(vertex_index) index: u32) -> Corner {
    let proxy = primitives[index / 3u];
    let material = materials[proxy.material];
    let right = normalize(view.ray_direction[0].xyz + view.ray_origin[0].xyz);
    let up = -normalize(view.ray_direction[1].xyz + view.ray_origin[1].xyz);
    let corner = vec2f(f32(index % 3u == 2u) - f32(index % 3u == 1u), select(-0.57735, 1.1547, index % 3u == 0u)) * 0.866;
    let offset = corner * sqrt(proxy.disc.w * material.mean.a * RADIUS_SQUARED_PER_AREA);

    // What one sees of small solids faces one on average, but each pixel sees its own facet.
    let lean = unpack4x8snorm(proxy.placement * 0x9E3779B1u).zw * 0.7;
    let surface = far_surface(material, cross(right, up) + lean.x * right + lean.y * up, proxy.color);
    let position = proxy.disc.xyz + offset.x * right + offset.y * up;
    return Corner(view.to_clip * vec4f(position, 1.0), surface, vec2u(IS_PROXY | proxy.placement, ~0u));
}
