// The decision rule. One invocation labels a tile of coordinates, held in registers, for 32 directions.
{% include "candidates.wgsl" %}
// Of length 1, and padded to whole tiles.
{% include "rows.wgsl" %}
{% include "half_planes.wgsl" %}

fn nearest_root(y: vec2f) -> u32 {
    // A binary search on the angle; atan2 is too coarse on some GPUs.
    var rest = vec2f(y.x, abs(y.y));
    var sectors = 0u;
    {% for turn in turns %}
    if rest.y * f32({{ turn.edge[0] }}) > rest.x * f32({{ turn.edge[1] }}) {
        let back = vec2f({{ turn.root[0] }}, {{ turn.root[1] }});
        rest = vec2f(dot(rest, back), rest.y * back.x - rest.x * back.y);
        sectors += {{ turn.sectors }}u;
    }
    {% endfor %}
    return select(sectors, K - sectors, y.y < 0.0 && sectors > 0u);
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
    {% for t in range(tile) %}
    let row{{ t }} = row_at(first + {{ t }}u);
    var planes{{ t }} = {{ "vec2u" if k <= 4 else "Planes" }}();
    {% endfor %}
    {% set at_once = 2 if k <= 4 and quads == 1 else 1 %}
    for (var bit = 0u; bit < 32u; bit += {{ at_once }}u) {
        {% for d in range(at_once) %}
        let direction{{ d }} = direction_at((bit + {{ d }}u) * params.words + word);
        let stretched{{ d }} = stretched(direction{{ d }});
        let turned{{ d }} = times_i(direction{{ d }});
        let mask{{ d }} = {{ 2 ** d }}u << bit;
        {% endfor %}
        {% for t in range(tile) %}
        {% if k <= 4 %}
        planes{{ t }} |= (vec2u(0u){% for d in range(at_once) %}
            | select(vec2u(0u), vec2u(mask{{ d }}), half_planes(inner(row{{ t }}, stretched{{ d }}), inner(row{{ t }}, turned{{ d }}))){% endfor %});
        {% else %}
        let label{{ t }} = nearest_root(vec2f(inner(row{{ t }}, direction0), inner(row{{ t }}, turned0)));
        {% for b in range(bits) %}
        planes{{ t }}[{{ b }}] |= select(0u, mask0, (label{{ t }} & {{ 2 ** b }}u) != 0u);
        {% endfor %}
        {% endif %}
        {% endfor %}
    }
    {% for t in range(tile) %}
    {% if bits <= 2 %}
    set_planes((first + {{ t }}u) * params.words + word, from_half_planes(planes{{ t }}));
    {% else %}
    {% for b in range(bits) %}
    set_planes(((first + {{ t }}u) * params.words + word) * {{ bits }}u + {{ b }}u, planes{{ t }}[{{ b }}]);
    {% endfor %}
    {% endif %}
    {% endfor %}
}
