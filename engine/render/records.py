"""The records that the frame's passes share with their shaders."""

from veduta.gpu.records import record

# Positions are relative to the eye, along the world's axes.
VIEW = record(
    "View",
    to_clip="mat4x4f",  # unlike the rest, from positions relative to `shift`
    planes="array<vec4f, 5>",  # of the frustum, facing in
    ray_direction="mat3x4f",  # times (pixel, 1): the pixel's ray, at a length that gains one metre of depth
    ray_origin="mat3x4f",
    unproject="vec4f",  # (a, b, c, d): a stored z lies at the depth (a + b z) / (c + d z)
    sections="array<vec4f, 6>",  # facing what is cut away; the unused are zero
    size="vec2f",
    exposure="f32",
    is_cluster_view="u32",
    pixel_error="f32",
    phase="f32",  # from 0 to 1, evenly over the samples of a still
    offset="vec2f",  # of this sample from each pixel's centre
    eye="vec4f",  # the origin, or in an orthographic view the direction towards the eye, with w = 0
    shift="vec3f",  # where the eye was that the draws were selected for, to which their positions are relative
)

# `anchor` is the point of the shape's grid nearest the eye. Vertices subtract it as integers, and so stay exact there.
INSTANCE = record(
    "Instance",
    rows="mat3x4f",  # from the grid, less the anchor, to positions relative to the eye
    anchor="vec3i",
    scale="f32",  # the most that `rows` stretches; negative if it mirrors, and 0 if it is switched off
)

DRAW = record("Draw", cluster="u32", vertices="u32", instance="u32", material="u32", slot="u32", chart="u32")
CULLS_BACK = 1 << 31  # in `Draw.material`

BATCH = record("Batch", first_draw="u32", draws="u32", first_bin="u32", bins="u32")
INDIRECT = record("Indirect", indices="u32", instances="u32", first_index="u32", base="i32", first_instance="u32")

# A view's depth pyramid. `rows` take a position to that view's space, and the rest describe its projection.
OCCLUSION = record(
    "Occlusion",
    rows="mat3x4f",
    unproject="vec4f",
    slope="vec2f",
    half="vec2f",
    size="vec2f",
    near="f32",
    phase="u32",
)

PROXY = record("Proxy", disc="vec4f", placement="u32", material="u32", color="u32")  # a disc is a centre and an area

LIGHTING = record(
    "Lighting",
    tint="vec3f",  # of the environment's textures
    turn="f32",
    sharpest_level="f32",
    ground="f32",  # its height
    occlusion_radius="f32",
)

DISPLAY = record("Display", balance="mat3x4f", exposure="f32")

LAMP = record(
    "Lamp",
    frame="mat3x4f",  # right, up, direction
    position="vec3f",
    inverse_range="f32",
    color="vec3f",
    spread="f32",
    half_size="vec2f",
    cone="vec2f",
    shines="f32",
    ground_share="f32",
    tile_size="f32",  # this and the rest describe its shadow map
    slope="f32",
    unproject="vec4f",
    cascades="array<vec4f, 2>",  # of a distant lamp: the eye of each picture, and half its height
    is_cube="u32",
    bakes_as="u32",
)
