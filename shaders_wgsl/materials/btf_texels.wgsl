// A magnified pixel's value: each of its four texels is decoded in its own cluster, so no border between them shows.
// Values here are without the light's cosine. Its CPU reference is `materials/btf/lookup.py`.
#include btf

fn eigen_brdf(btf: Btf, cluster: u32, weights: Sixteen, pictures: Stairs, is_needed: bool) -> vec3f {
    var sum = vec3f(0.0);
    var stairs = pictures;
    loop {
        let stair = next_stair(stairs);
        let address = btf.clusters + 2u * ((cluster * btf.views + stair.view) * btf.lights + stair.light);
        let first = btf_texel(address);
        let head = halves(first.xy);
        let varied = vec3f(eights(first, weights).y, eights(btf_texel(address + 1u), weights));
        sum += (head.rgb + varied * (head.w / BYTES_SQUARED)) * stair.weight;
        stairs = stair.rest;
        continuing { break if !is_needed | (stairs.start >= 1.0); }
    }
    return sum;
}

fn eigen_brdfs(btf: Btf, uv: vec2f, pictures: Stairs, is_needed: bool) -> vec3f {
    var sum = vec3f(0.0);
    var i = 0u;
    loop {
        let near = tap(uv, btf.size, i);
        let own = btf_texel(btf.texels + sample_texel(btf, near.texel) * btf.slices + (i >> 2u));
        sum += eigen_brdf(btf, own.x, as_sixteen(own.yzyz), pictures, is_needed) * near.weight;
        i++;
        continuing { break if !is_needed | (i >= 4u * btf.slices); }
    }
    return select(vec3f(0.0), sum, btf.slices > 0u);
}

// A reflectance field, as in `materials/btf/fields.py`. Its colours are scaled by its share of the pixel.
struct Field {
    matt: vec3f,
    gloss: vec3f,
    lobes: mat3x4f,
}

const FIELDS_OF_A_PIXEL = 12u;  // four texels in three views

fn field_at(btf: Btf, uv: vec2f, seen: Blend, i: u32) -> Field {
    let near = tap(uv, btf.size, i);
    let cluster = btf_texel(btf.texels + sample_texel(btf, near.texel)).x;
    let address = btf.clusters + 3u * (cluster * btf.views + index_of(seen, i >> 2u));
    let colors = btf_texel(address);
    let two = btf_texel(address + 1u);
    let lobes = mat3x4f(halves(two.xy), halves(two.zw), halves(btf_texel(address + 2u).xy));
    let share = near.weight * nth(seen.weights, i >> 2u);
    return Field(halves(colors.yz).xyz * share, halves(colors.zw).yzw * share, lobes);
}

fn lobe_value(lobe: vec4f, light: vec3f) -> f32 {
    let height = length(lobe.xyz);
    return height * pow(clamp(dot(lobe.xyz, light) / max(height, 1e-20), 1e-20, 1.0), lobe.w);
}

fn reflectance_fields(btf: Btf, uv: vec2f, seen: Blend, light: vec3f, is_needed: bool) -> vec3f {
    var sum = vec3f(0.0);
    for (var i = 0u; i < select(0u, FIELDS_OF_A_PIXEL, is_needed && btf.slices == 0u); i++) {
        let field = field_at(btf, uv, seen, i);
        sum += field.matt + field.gloss * (lobe_value(field.lobes[0], light) + lobe_value(field.lobes[1], light) + lobe_value(field.lobes[2], light));
    }
    return sum;
}
