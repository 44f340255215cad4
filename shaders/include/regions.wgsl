// The bound search. Open regions wait on a stack. Each round takes some from its top, evaluates their parts, and puts
// back those that may hold the optimum. Parts too small for f32 to settle are leaves, which the host finishes.
{% include "batch.wgsl" %}
{% include "vector.wgsl" %}

const PARTS: u32 = {{ parts }}u;

struct RegionParams {
    capacity: u32,
    // The room that is kept for going down one region at a time.
    reserve: u32,
    most_taken: u32,
    // With this many, the rounds wait for the host.
    most_leaves: u32,
    chunks: u32,
    // A part this deep is a leaf.
    deepest: u32,
}

struct Region {
    // In half-widths of the whole face, which makes it exact.
    centre: Vector,
    search: u32,
    face: u32,
    depth: u32,
    // h at the centre's direction.
    support: f32,
}

// Open regions fill `regions` from the start, and leaves from the end. The last of all is a sample for the host to check.
struct Stack {
    open: atomic<u32>,
    leaves: atomic<u32>,
    taken: u32,
}

// One of the problems that share the stack.
struct Proof {
    // Its rows, whose norms add up to 1.
    start: u32,
    end: u32,
    // The most by which a sum of supports can be off.
    slack: f32,
    // The bits of a value that some labelling reaches.
    best: atomic<u32>,
    taken: atomic<u32>,
}

@group(0) @binding(3) var<uniform> params: RegionParams;
@group(0) @binding(4) var<storage, read_write> stack: Stack;
@group(0) @binding(5) var<storage, read_write> regions: array<Region>;
@group(0) @binding(6) var<storage, read_write> proofs: array<Proof>;
// For each part, h at its centre times the region's scale. Fixed point, so that the order of the chunks changes nothing.
@group(0) @binding(7) var<storage, read_write> supports: array<atomic<u32>>;
// For each region of the round: its centre, then its search, face, depth and scale, and then its rows.
{{ array(8, "taken", "vec4u") }}
// For each face: the half-widths of the whole, with 1 on the held axis, and then as shares of those at each depth.
{{ array(9, "widths", "vec4f") }}

fn widths_row(face: u32, row: u32) -> Vector {
    let first = (face * (params.deepest + {{ halvings + 1 }}u) + row) * QUADS;
    return Vector({% for q in range(quads) %}widths_at(first + {{ q }}u),{% endfor %});
}

fn half_widths(face: u32, depth: u32) -> Vector {
    return widths_row(face, depth + 1u);
}

// From the centre at `depth` to that of its upper half.
fn step_down(face: u32, depth: u32) -> Vector {
    return combine(half_widths(face, depth), 1.0, half_widths(face, depth + 1u), -1.0);
}

fn product(a: Vector, b: Vector) -> Vector {
    return Vector({% for q in range(quads) %}a[{{ q }}] * b[{{ q }}],{% endfor %});
}

fn taken_centre(nth: u32) -> Vector {
    return Vector({% for q in range(quads) %}bitcast<vec4f>(taken_at(nth * (QUADS + 2u) + {{ q }}u)),{% endfor %});
}

fn taken_place(nth: u32) -> vec4u {
    return taken_at(nth * (QUADS + 2u) + QUADS);
}
