// Ambient occlusion from the depth buffer, at half size, by the estimator of McGuire et al. 2011.
#include deferred
#include environment

const TAPS = 12;
const LEVEL = 0.12;  // a sine below which a point counts as on the tangent plane: facets must not shade each other

@fragment
fn measure(covered: Covered) -> @location(0) vec4f {
    let pixel = min(floor(covered.pixel.xy) * 2.0 + 0.5, view.size - 0.5);
    let depth = depth_at(pixel);
    let position = ray_start(pixel) + ray_through(pixel) * min(depth, 1e18);
    let normal = surface_at(pixel).normal;
    let reach = min(lighting.occlusion_radius / pixel_size(depth), view.size.y / 8.0);
    let radius = reach * pixel_size(depth);
    let chance = noise(covered.pixel.xy);
    var way = vec2f(cos(2.0 * PI * chance), sin(2.0 * PI * chance));
    var closed = 0.0;
    for (var i = 0; i < TAPS && depth < 1e30; i++) {
        let tap = floor(clamp(pixel + way * reach * (f32(i) + chance) / f32(TAPS), vec2f(0.0), view.size - 1.0)) + 0.5;
        let offset = ray_start(tap) + ray_through(tap) * min(depth_at(tap), 1e18) - position;
        let distance = length(offset) + 1e-3 * radius;
        closed += max(dot(offset, normal) / distance - LEVEL, 0.0) * saturate(2.0 - distance / radius);
        way = spiral_step(way);
    }
    return vec4f(saturate(1.0 - 2.0 * closed / f32(TAPS)));
}
