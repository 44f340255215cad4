// Shared by the two floating-point models, whose scores the host scales to at most 1.
{% include "long_sum.wgsl" %}
{% include "roots.wgsl" %}

fn fixed_point(score: f32) -> Wide {
    return widen(i32(round(score * {{ fixed_point_one }}.0)));
}

// `field` is the sum over other coordinates j of Q[i][j] z[j].
fn field_gains(field: vec2f, before: u32, after: vec2u) -> array<Wide, 2> {
    return array(
        fixed_point(2.0 * dot(root(after.x) - root(before), field)),
        fixed_point(2.0 * dot(root(after.y) - root(before), field)),
    );
}

fn interaction(entry: vec2u, a: vec2u, b: vec2u) -> Wide {
    let pull = multiply(bitcast<vec2f>(entry), root(b.y) - root(b.x));
    return fixed_point(2.0 * dot(root(a.y) - root(a.x), pull));
}

fn largest_interaction(entry: vec2u) -> Wide {
    return fixed_point(8.01 * length(bitcast<vec2f>(entry)));
}
