// The depth pyramid of a picture lies in one array: level after level, each row by row.

const TILE = 8u;  // pixels to a side of the finest level's cells
const LEVELS = 4u;

// Columns and rows.
fn level_size(picture: vec2u, level: u32) -> vec2u {
    return (picture + (TILE << level) - 1u) / (TILE << level);
}

fn level_start(picture: vec2u, level: u32) -> u32 {
    var start = 0u;
    for (var i = 0u; i < level; i++) {
        start += level_size(picture, i).x * level_size(picture, i).y;
    }
    return start;
}
