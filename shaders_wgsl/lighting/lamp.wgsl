// The passes of one lamp.
#include lamplight

@fragment
fn light(covered: Covered) -> @location(0) vec4f {
#if BILLBOARD_BTF
    read_lobe(covered.pixel.xy);
#endif
    return tinted(vec4f(from_lamp(covered.pixel.xy, surface_at(covered.pixel.xy)), 0.0), covered.pixel.xy);
}

@fragment
fn light_layer(covered: Covered) -> @location(0) vec4f {
    let surface = layer_at(covered.pixel.xy);
    return tinted(vec4f(from_lamp(covered.pixel.xy, surface) * surface.alpha, 0.0), covered.pixel.xy);
}

// A factor on the background, for a level ground under the scene that shows nothing but its shadows.
@fragment
fn shade_ground(covered: Covered) -> @location(0) vec4f {
    let pixel = covered.pixel.xy;
    let descent = -ray_through(pixel).y;
    let depth = (ray_start(pixel).y - lighting.ground) / max(descent, 1e-6);
    let position = ray_start(pixel) + ray_through(pixel) * depth;
    let hidden = 1.0 - visible_share(position, vec3f(0.0, 1.0, 0.0), arrival(position).xyz, 0.0, pixel);
    // Factors multiply where shares should add, so they are exponents, scaled to leave a tenth under all shadows.
    return vec4f(pow(0.1, lamp.ground_share * hidden * f32(descent > 1e-6 && depth > 0.0)));
}
