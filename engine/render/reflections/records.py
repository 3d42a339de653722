"""The records of the reflection shaders. Positions are relative to the camera's eye, unless said otherwise."""

from veduta.gpu.records import record

# One job, on one G-buffer. `rect` is where it draws what the reflectors see.
MIRROR = record(
    "Mirror",
    ray_direction="mat3x4f",  # these three are as in `View`, for a G-buffer that has no rays of its own
    ray_origin="mat3x4f",
    unproject="vec4f",
    box="mat3x4f",  # as `Job.box`
    to_position="mat4x4f",  # of a flat mirror: see `Mirrored.to_position`
    seen_direction="mat3x4f",  # and its view's `ray_direction`
    rect="vec4f",
    pixel="vec2f",  # after travelling t, a pixel is x + y t wide
    shrink="f32",
    phase="f32",
    focal="f32",  # a depth of 1 / (1 + k / focal) is stored for what lies k beyond the reflector
    widening="f32",
    cutoff="f32",
    draws="u32",
)

# A curved sheet that is warped. Positions are relative to the eye of its beam.
WARP = record(
    "Warp",
    to_clip="mat4x4f",
    frame="mat4x4f",  # of the patch
    to_beam="mat3x4f",  # within the beam, x and y are from -z to z
    powers="array<vec4f, 16>",
    eye="vec4f",  # a direction if w is 0
    start="vec2f",
    half_size="vec2f",  # of the job's rectangle
    near="f32",
    focal="f32",
    shortest="f32",  # of the edges that are split, as a share of the beam's half width
    own_reach="f32",  # the reflector's own triangles are left out within this distance of the sheet
    nodes="u32",
)

# A piece: a part of a scene's triangle, where a reflection shows it.
PIECE = record(
    "Piece",
    vertices="vec4u",  # the triangle's three, and its draw
    corners="array<vec4f, 3>",  # x and y in the job's rectangle, w, and the weight of the second vertex
    third="vec3f",  # the weight of the third vertex at each corner
    rank="u32",  # within its bin
    normal="vec3f",  # of an octree's cell, shorter as it is rougher; else zero
    color="u32",  # of the cell's vertices
)

# The ray caster's structure.
CASTING = record(
    "Casting",
    low="vec3f",  # the corner of the cube round all placements
    side="f32",
    nodes="u32",  # the address of their hierarchy
    placements="u32",  # and of their own records, which follow it
    spare_pieces="u32",  # for surfaces that let rays through
    first_row="u32",  # of the band of the job's rectangle that one dispatch casts
)
