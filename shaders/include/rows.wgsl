// The rows of V.
{{ array(15, "rows", "vec4f") }}

fn row_at(index: u32) -> Vector {
    return Vector({% for q in range(quads) %}rows_at(index * {{ quads }}u + {{ q }}u),{% endfor %});
}
