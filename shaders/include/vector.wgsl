// A row of V, or a direction. Real and imaginary parts alternate.
const QUADS: u32 = {{ quads }}u;
alias Vector = array<vec4f, {{ quads }}>;

fn inner(a: Vector, b: Vector) -> f32 {
    return {% for q in range(quads) %}{% if q %} + {% endif %}dot(a[{{ q }}], b[{{ q }}]){% endfor %};
}

fn times_i(a: Vector) -> Vector {
    return Vector({% for q in range(quads) %}vec4f(-a[{{ q }}].y, a[{{ q }}].x, -a[{{ q }}].w, a[{{ q }}].z),{% endfor %});
}

fn scaled(a: Vector, s: f32) -> Vector {
    return Vector({% for q in range(quads) %}a[{{ q }}] * s,{% endfor %});
}

fn combine(a: Vector, s: f32, b: Vector, t: f32) -> Vector {
    return Vector({% for q in range(quads) %}a[{{ q }}] * s + b[{{ q }}] * t,{% endfor %});
}

fn without(a: Vector, unit: Vector) -> Vector {
    return combine(a, 1.0, unit, -inner(a, unit));
}
