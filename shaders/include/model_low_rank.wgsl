// Scores of ‖V†z‖², or of its negative. See model_cut.wgsl for what each function means.
{% include "quadratic.wgsl" %}

{{ array(10, "factor", "vec2f") }}
{{ array(11, "partials", "vec2f") }}

const SIGN: f32 = {{ "-1.0" if negated else "1.0" }};

// One entry of V†z.
fn column_sum(candidate: u32, column: u32) -> vec2f {
    var sum = LongSum();
    var steps = 0u;
    for (var chunk = 0u; chunk < params.score_chunks; chunk++) {
        sum = long_sum_add(sum, partials_at((chunk * params.columns + column) * 32u * params.words + position(candidate)));
        steps++;
    }
    check_steps(steps, params.score_chunks);
    return long_sum_value(sum);
}

fn total_score(candidate: u32) -> Wide {
    var score = 0.0;
    var steps = 0u;
    for (var column = 0u; column < params.columns; column++) {
        let sum = column_sum(candidate, column);
        score += dot(sum, sum);
        steps++;
    }
    check_steps(steps, params.columns);
    return fixed_point(SIGN * score);
}

fn move_gains(candidate: u32, coordinate: u32, chunk: u32, before: u32, after: vec2u) -> array<Wide, 2> {
    var field = vec2f(0.0);
    var steps = 0u;
    for (var column = 0u; column < params.columns; column++) {
        let entry = factor_at(coordinate * params.columns + column);
        field += multiply(entry, column_sum(candidate, column)) - dot(entry, entry) * root(before);
        steps++;
    }
    check_steps(steps, params.columns);
    return field_gains(SIGN * field, before, after);
}

fn coupling(a: u32, b: u32) -> vec2u {
    var entry = vec2f(0.0);
    for (var column = 0u; column < params.columns; column++) {
        entry += multiply(factor_at(a * params.columns + column), conjugate(factor_at(b * params.columns + column)));
    }
    return bitcast<vec2u>(SIGN * entry);
}
