// Index sets arrive as runs: a fixed prefix of rows, and a range for the last row.
const PREFIX: u32 = {{ dimension - 2 }}u;
const RUN_LENGTH: u32 = {{ run_length }}u;

struct Run {
    // Two rows for each double first, then one for each single.
    prefix: array<u32, {{ max_prefix }}>,
    first: u32,
    count: u32,
}

// One row of Ṽ.
struct Boundary {
    normal: Vector,
    // The most that relabelling this coordinate can gain.
    max_gain: Wide,
    coordinate: u32,
    // The boundary lies between this label and the next.
    label: u32,
}

@group(0) @binding(6) var<storage, read> runs: array<Run>;
@group(0) @binding(7) {{ table("boundaries", "Boundary", 16 * quads + 16) }};
// Each candidate's index set: run * RUN_LENGTH + offset.
@group(0) @binding(8) var<storage, read_write> origins: array<u32>;

fn last_row(first: u32, offset: u32) -> u32 {
    // A lone single is the anchor, which takes boundary 0 of each coordinate only.
    return first + offset * select(1u, {{ lines }}u, 2u * params.doubles == PREFIX);
}
