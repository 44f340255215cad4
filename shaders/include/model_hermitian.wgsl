// Scores of a Hermitian matrix. See model_cut.wgsl for what each function means.
{% include "sparse_rows.wgsl" %}
{% include "quadratic.wgsl" %}

{{ array(11, "partials", "f32") }}

fn total_score(candidate: u32) -> Wide {
    var sum = LongSum();
    var steps = 0u;
    for (var chunk = 0u; chunk < params.score_chunks; chunk++) {
        sum = long_sum_add(sum, vec2f(partials_at(chunk * 32u * params.words + position(candidate)), 0.0));
        steps++;
    }
    check_steps(steps, params.score_chunks);
    return fixed_point(2.0 * long_sum_value(sum).x);
}

fn move_gains(candidate: u32, coordinate: u32, chunk: u32, before: u32, after: vec2u) -> array<Wide, 2> {
    let range = neighbour_range(coordinate, chunk);
    var field = vec2f(0.0);
    var steps = 0u;
    for (var index = range.x; index < range.y; index++) {
        let neighbour = neighbour_at(index);
        field += multiply(bitcast<vec2f>(neighbour.value), root(label_of(candidate, neighbour.column)));
        steps++;
    }
    check_steps(steps, range.y - range.x);
    return field_gains(field, before, after);
}
