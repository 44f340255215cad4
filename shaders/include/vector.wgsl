// A row of V, or a direction. Real and imaginary parts alternate.
alias Vector = array<vec4f, {{ quads }}>;

fn inner(a: Vector, b: Vector) -> f32 {
    return {% for q in range(quads) %}{% if q %} + {% endif %}dot(a[{{ q }}], b[{{ q }}]){% endfor %};
}

fn times_i(a: Vector) -> Vector {
    return Vector({% for q in range(quads) %}vec4f(-a[{{ q }}].y, a[{{ q }}].x, -a[{{ q }}].w, a[{{ q }}].z),{% endfor %});
}
