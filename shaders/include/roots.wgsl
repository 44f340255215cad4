// The K-th roots of unity, and complex arithmetic.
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
