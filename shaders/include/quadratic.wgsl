// Shared by the two floating-point models, whose scores the host scales to at most 1.
{% include "long_sum.wgsl" %}

@group(0) @binding(14) var<uniform> roots: array<vec4f, K>;

fn root(label: u32) -> vec2f {
    {% if k == 2 %}
    return vec2f(select(-1.0, 1.0, label == 0u), 0.0);
    {% elif k == 3 %}
    return select(vec2f(-0.5, select(-0.8660254037844386, 0.8660254037844386, label == 1u)), vec2f(1.0, 0.0), label == 0u);
    {% elif k == 4 %}
    return select(vec2f(1.0, 0.0), vec2f(0.0, 1.0), (label & 1u) == 1u) * select(1.0, -1.0, label >= 2u);
    {% else %}
    return roots[label].xy;
    {% endif %}
}

fn conjugate(a: vec2f) -> vec2f {
    return vec2f(a.x, -a.y);
}

fn multiply(a: vec2f, b: vec2f) -> vec2f {
    return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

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
