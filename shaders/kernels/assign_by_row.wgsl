// `assign` the other way round, for lavapipe at rank 2 and K up to 4: the 32 directions are held, and the rows pass.
// That would take too many of a card's registers, but on lavapipe whatever a loop carries over is dear.
{% include "candidates.wgsl" %}
{% include "rows.wgsl" %}
{% include "half_planes.wgsl" %}

// At K = 3 the label is the largest of Re(y / root), for the three roots. Up to a term that they share, each is a sum of
// products of these parts: the real parts of the entries, turned by half of each root. That takes 6 products, and not 8.
fn turned_parts(a: vec4f, turn: f32) -> array<vec2f, 3> {
    let across = turn * 0.8660254037844386 * a.yw;
    return array(a.xz, 0.5 * a.xz + across, across - 0.5 * a.xz);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let words = live_words();
    let word = item % words;
    let first = item / words * {{ tile }}u;
    if first >= params.n {
        return;
    }
    {% for d in range(32) %}
    let direction{{ d }} = direction_at({{ d }}u * params.words + word);
    {% if k == 3 %}
    let parts{{ d }} = turned_parts(direction{{ d }}[0], -1.0);
    {% endif %}
    {% endfor %}
    for (var coordinate = first; coordinate < min(first + {{ tile }}u, params.n); coordinate++) {
        let row = row_at(coordinate);
        {% if k == 3 %}
        let own = turned_parts(row[0], 1.0);
        {% else %}
        let turned = scaled(times_i(row), -1.0);
        {% endif %}
        var tests = vec2u(0u);
        {% for d in range(32) %}
        {% if k == 3 %}
        let t{{ d }} = vec3f({% for nth in range(3) %}dot(own[{{ nth }}], parts{{ d }}[{{ nth }}]),{% endfor %});
        let holds{{ d }} = vec2((t{{ d }}.x < t{{ d }}.y) | (t{{ d }}.x < t{{ d }}.z), t{{ d }}.y < t{{ d }}.z);
        {% else %}
        let holds{{ d }} = half_planes(inner(row, direction{{ d }}), inner(turned, direction{{ d }}));
        {% endif %}
        tests |= select(vec2u(0u), vec2u({{ 2 ** d }}u), holds{{ d }});
        {% endfor %}
        set_planes(coordinate * params.words + word, from_half_planes(tests));
    }
}
