// Lays a set of tiles without period. `materials/synthesis/layout.py` is its CPU reference, and describes the atlas.

// Four bits for each pattern of corner colours: where its tile is in a block of 4 x 4.
const TILE_PLACES = vec2u(0x185E769Au, 0x03CD4F2Bu);

fn scrambled(x: vec4u, y: vec4u) -> vec4u {
    var mixed = x * 0x2C1B3C6Du + y * 0x297A2D39u + 0x68E31DA4u;
    mixed = (mixed ^ (mixed >> vec4u(16u))) * 0x21F0AAADu;
    mixed = (mixed ^ (mixed >> vec4u(15u))) * 0x735A2D97u;
    return mixed ^ (mixed >> vec4u(15u));
}

// From a place on the surface, in repeats of the whole atlas, to the place in the atlas. The result jumps at the
// tiles' borders, so filter by the derivatives of `uv`. A grid of (1, 1) repeats the picture.
fn tiled(uv: vec2f, grid: vec2u) -> vec2f {
    let place = uv * vec2f(grid);
    let cell = bitcast<vec2u>(vec2i(floor(place)));
    let corners = scrambled(cell.x + vec4u(0u, 1u, 0u, 1u), cell.y + vec4u(0u, 0u, 1u, 1u));
    let colors = corners >> vec4u(31u);
    let nibble = select(TILE_PLACES.x, TILE_PLACES.y, colors.w == 1u) >> (4u * colors.x + 8u * colors.y + 16u * colors.z);
    let chance = vec2u(corners.x, corners.x >> 12u) & vec2u(0xFFFu);
    let any_tile = (chance * grid) >> vec2u(12u);
    let fitting = (any_tile & vec2u(~3u)) | (vec2u(nibble, nibble >> 2u) & vec2u(3u));
    let tile = select(any_tile, fitting, ((grid.x | grid.y) & 3u) == 0u);
    return (vec2f(tile) + (place - floor(place))) / vec2f(grid);
}
