"""The GPU records of materials."""

from veduta.gpu.records import record

# `mean` is the colour and the opacity from far away, with the texture's.
# `finish` is roughness, metalness, clear coat and transmission. `flags` and `record` are as in `gbuffer.wgsl`.
FACTORS = record(
    "Factors", color="vec4f", mean="vec4f", emissive="vec3f", cutoff="f32", finish="vec4f", flags="u32", record="u32"
)

# Two rows for each texture slot: from (u, v, 1) to the picture, and in w, the UV set.
TEXTURING = record(
    "Texturing",
    rows="array<vec4f, 12>",
    grids="array<vec4f, 6>",  # each slot's columns and rows of tiles
    normal_scale="f32",
    occlusion_strength="f32",
)
