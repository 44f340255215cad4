// The largest Re(conj(root) y) over the K-th roots of unity.
fn largest_product(y: vec2f) -> f32 {
    {% if k == 2 %}
    return abs(y.x);
    {% elif k == 4 %}
    return max(abs(y.x), abs(y.y));
    {% else %}
    // Each turn by a root, with a reflection, halves the range of the angle.
    var folded = vec2f(y.x, abs(y.y));
    {% for turn in turns if k > 3 %}
    folded = vec2f(
        dot(folded, vec2f({{ turn.root[0] }}, {{ turn.root[1] }})),
        abs(folded.y * f32({{ turn.root[0] }}) - folded.x * f32({{ turn.root[1] }})),
    );
    {% endfor %}
    return max(folded.x, dot(folded, vec2f({{ turns[-1].root[0] }}, {{ turns[-1].root[1] }})));
    {% endif %}
}
