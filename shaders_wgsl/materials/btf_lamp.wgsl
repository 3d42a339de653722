// The light that one lamp adds to the pixels of BTFs.
#include lamplight
#include btf_linear
#include btf_texels

struct BtfPixel {
    btf: Btf,
    uv: vec2f,
    sharp: f32,
    seen: Blend,
    weights: Weights,
}

// The BRDF, for a light in the pixel's frame.
fn btf_brdf(own: BtfPixel, light: vec3f, is_lit: bool) -> vec3f {
    let pictures = stairs_of(own.seen, blend_at(own.btf.light_cells, light));
    var filtered = vec3f(0.0);
    var stairs = pictures;
    loop {
        let stair = next_stair(stairs);
        filtered += linear_value(basis_address(own.btf, stair.view, stair.light), own.weights) * stair.weight;
        stairs = stair.rest;
        continuing { break if !is_lit | (own.sharp == 1.0) | (stairs.start >= 1.0); }
    }
    var sharp = vec3f(0.0);
#if BTF_CLUSTERS
    sharp += eigen_brdfs(own.btf, own.uv, pictures, is_lit && own.sharp > 0.0);
#endif
#if BTF_FIELDS
    sharp += reflectance_fields(own.btf, own.uv, own.seen, light, is_lit && own.sharp > 0.0);
#endif
    return max(mix((own.btf.colors * filtered).rgb, sharp, own.sharp), vec3f(0.0)) / PI;
}

// The direction in which a source that is partly set seems to lie.
fn risen(way: vec3f, rise: f32) -> vec3f {
    return normalize(vec3f(way.xy, max(way.z, rise) + 1e-9));
}

@fragment
fn light_btf(covered: Covered) -> @location(0) vec4f {
    let pixel = covered.pixel.xy;
    let place = unpack_place(textureLoad(surfaces, vec2u(pixel), 0));
    let btf = btfs[place.btf];
    let depth = depth_at(pixel);
    let position = ray_start(pixel) + ray_through(pixel) * depth;
    let arriving = arrival(position);
    var share = arriving.w;
#if BAKED
    share *= f32((textureLoad(bakes, vec2u(pixel), 0).w & lamp.bakes_as) == 0u);
#endif
#if SHADOW
    share *= visible_share(position, place.frame[2], arriving.xyz, view.pixel_error * pixel_size(depth), pixel);
#endif
    let seen = blend_at(btf.view_cells, -normalize(ray_through(pixel)) * place.frame);
    let own = BtfPixel(btf, in_picture(btf, place.uv), sharp_share(btf, place), seen, weights_at(pixel));
#if AREA
    // Each quarter of the rectangle gives its exact irradiance, from its middle.
    let x = lamp.frame[0].xyz * (lamp.half_size.x / 2.0);
    let y = lamp.frame[1].xyz * (lamp.half_size.y / 2.0);
    var light = vec3f(0.0);
    for (var i = 0u; i < select(0u, 4u, share > 0.0); i++) {
        let center = lamp.position - position + select(-x, x, (i & 1u) == 1u) + select(-y, y, i > 1u);
        let cover = form_factor(mat4x3f(center - x - y, center + x - y, center + x + y, center - x + y), place.frame);
        light += btf_brdf(own, risen(center * place.frame, 0.0), cover > 0.0) * (PI * cover);
    }
#else
    let way = arriving.xyz * place.frame;
    let cosine = soft_cosine(way.z, lamp.spread);
    let light = btf_brdf(own, risen(way, cosine), share * cosine > 0.0) * cosine;
#endif
    return tinted(vec4f(min(light * lamp.color * share, vec3f(LARGEST_HALF / 4.0)), 0.0), pixel);
}
