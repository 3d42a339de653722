// How a pixel of a BTF billboard takes light: by the lobe max(n·l + wrap, 0), scaled to its visibility. That is the one
// whose first two moments are the sampled ones, and the plain cosine where the surface is smooth and open.
// Such a pixel is packed as a layer is, with its visibility as the transmission, and an alpha below 1 that gives the wrap.
#include deferred
#include material

const SHADOW_REACH = 1.5;  // pixels: shorter shadows are in the lobe

struct Lobe {
    wrap: f32,
    shade: f32,  // one less its visibility
    reach: f32,
}

var<private> lobe: Lobe;  // all zero for any other pixel

fn read_lobe(pixel: vec2f) {
    let own = layer_at(pixel);
    if own.alpha < 1.0 {
        lobe = Lobe((own.alpha * 255.0 - 84.0) / 170.0, 1.0 - own.transmission, SHADOW_REACH);
    }
}

// `light` is what the plain surface sends on.
fn lobe_under_lamp(light: vec3f, surface: Surface, l: vec3f, spread: f32) -> vec3f {
    let cosine = dot(surface.normal, l);
    let more = soft_cosine(cosine + lobe.wrap, spread) / ((1.0 + lobe.wrap) * (1.0 + lobe.wrap)) - soft_cosine(cosine, spread);
    return max(light + matt_color(surface) * (f32(surface.flags != OTHER_MODEL) * more / PI), vec3f(0.0)) * (1.0 - lobe.shade);
}

// What the lobe adds to the light of the environment: it takes a share of that from behind.
fn lobe_under_sky(surface: Surface) -> vec3f {
    let share = f32(surface.flags != OTHER_MODEL) * max(lobe.wrap, 0.0) / 4.0 * surface.occlusion;
    return share * matt_color(surface) * (matt_sky(-surface.normal) - matt_sky(surface.normal));
}
