// What a reflector shows of the scene, in front of the environment. `reflect_gather.wgsl` writes it.
#include reflect_gloss

var mirrored_texture: texture_2d<u32>;

const ALIKE_ROUGHNESS = 0.2;  // a lobe within this of the most polished one shows the same

var<private> mirrored: mat2x3f;  // light, and how much of the environment it hides
var<private> mirrored_roughness: f32;

fn look_into_mirror(pixel: vec2f, surface: Surface) {
    mirrored = unpack_mirrored(textureLoad(mirrored_texture, vec2u(pixel), 0), surface);
    mirrored[0] /= max(surface.occlusion, 0.02);  // occlusion only guesses at what the mirror shows
    mirrored_roughness = gloss_roughness(surface);
}

fn behind_mirrored(sky: vec3f, roughness: f32) -> vec3f {
    return select(sky, mirrored[0] + (1.0 - mirrored[1]) * sky, roughness < mirrored_roughness + ALIKE_ROUGHNESS);
}
