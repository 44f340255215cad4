// Scores of a cut, in exact integers. Every model offers these functions, and `coupling`.
{% include "sparse_rows.wgsl" %}

// Edges of one weight; their number is a multiple of 8.
struct Layer {
    weight: Wide,
    start: u32,
    end: u32,
}

{{ array(10, "layers", "vec4u") }}
{{ array(11, "partials", "u32") }}

fn layer_at(chunk: u32) -> Layer {
    let parts = layers_at(chunk);
    return Layer(parts.xy, parts.z, parts.w);
}

fn total_score(candidate: u32) -> Wide {
    var score = Wide(0u);
    var steps = 0u;
    for (var chunk = 0u; chunk < params.score_chunks; chunk++) {
        let cut = partials_at(chunk * 32u * params.words + position(candidate));
        score = wide_add(score, wide_times(layer_at(chunk).weight, i32(cut)));
        steps++;
    }
    check_steps(steps, params.score_chunks);
    return score;
}

// What one chunk of neighbours adds when a coordinate alone moves to either label of `after`.
fn move_gains(candidate: u32, coordinate: u32, chunk: u32, before: u32, after: vec2u) -> array<Wide, 2> {
    let range = neighbour_range(coordinate, chunk);
    var gains = array<Wide, 2>();
    var steps = 0u;
    for (var index = range.x; index < range.y; index++) {
        let neighbour = neighbour_at(index);
        let label = label_of(candidate, neighbour.column);
        let freed = select(Wide(0u), neighbour.value, label == before);
        let lost = wide_negate(neighbour.value);
        gains[0] = wide_add(gains[0], wide_add(freed, select(Wide(0u), lost, label == after.x)));
        gains[1] = wide_add(gains[1], wide_add(freed, select(Wide(0u), lost, label == after.y)));
        steps++;
    }
    check_steps(steps, range.y - range.x);
    return gains;
}

// What two moves, each (before, after), add beyond their separate gains.
fn interaction(weight: vec2u, a: vec2u, b: vec2u) -> Wide {
    return wide_times(weight, i32(a.y == b.x) + i32(a.x == b.y) - i32(a.y == b.y) - i32(a.x == b.x));
}

fn largest_interaction(weight: vec2u) -> Wide {
    return wide_times(wide_max(weight, wide_negate(weight)), 2);
}
