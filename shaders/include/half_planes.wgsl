// At K = 3, stretching x by √3 puts the boundaries on the diagonals.
fn stretched(direction: Vector) -> Vector {
    return Vector({% for q in range(quads) %}direction[{{ q }}] * {{ 3 ** 0.5 if k == 3 else 1.0 }},{% endfor %});
}

// Up to K = 4, two half-plane tests settle the label.
fn half_planes(x: f32, y: f32) -> vec2<bool> {
    {% if k == 3 %}
    return vec2(x < abs(y), y < 0.0);
    {% elif k == 4 %}
    return vec2(x < y, x < -y);
    {% else %}
    return vec2(x < 0.0, false);
    {% endif %}
}

// The labels of 32 candidates, from their two tests.
fn from_half_planes(tests: vec2u) -> {{ "u32" if k == 2 else "vec2u" }} {
    {% if k == 2 %}
    return tests.x;
    {% else %}
    let high = tests.y{% if k == 3 %} & tests.x{% endif %};
    return vec2u(tests.x ^ high, high);
    {% endif %}
}
