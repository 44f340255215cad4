// Index sets arrive as runs: a fixed prefix of rows, and a range for the last row.
const PREFIX: u32 = {{ dimension - 2 }}u;

struct Run {
    // Two rows for each double first, then one for each single.
    prefix: array<u32, {{ prefix_rows }}>,
    first: u32,
    count: u32,
    // The pieces of the runs before it.
    first_item: u32,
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
{{ array(7, "boundaries", "vec4u") }}
// Each candidate's index set, as item * piece + offset, and its run.
{{ array(8, "origins", "vec2u") }}

fn boundary_at(row: u32) -> Boundary {
    let first = row * {{ quads + 1 }}u;
    let tail = boundaries_at(first + {{ quads }}u);
    return Boundary(normal_at(row), tail.xy, tail.z, tail.w);
}

fn normal_at(row: u32) -> Vector {
    return Vector({% for q in range(quads) %}bitcast<vec4f>(boundaries_at(row * {{ quads + 1 }}u + {{ q }}u)),{% endfor %});
}

fn last_row(first: u32, offset: u32) -> u32 {
    // A lone single is the anchor, which takes boundary 0 of each coordinate only.
    return first + offset * select(1u, {{ lines }}u, 2u * params.doubles == PREFIX);
}
