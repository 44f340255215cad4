// The decision rule. One invocation labels a tile of coordinates, held in registers, for 32 directions.
{% include "candidates.wgsl" %}

// Unit rows of V, padded to whole tiles.
@group(0) @binding(15) {{ table("rows", "Vector", 16 * quads) }};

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
    let row{{ t }} = rows[first + {{ t }}u];
    var planes{{ t }} = Planes();
    {% endfor %}
    {% set at_once = 2 if k <= 4 and quads == 1 else 1 %}
    for (var bit = 0u; bit < 32u; bit += {{ at_once }}u) {
        {% for d in range(at_once) %}
        let direction{{ d }} = directions[(bit + {{ d }}u) * params.words + word];
        let stretched{{ d }} = stretched(direction{{ d }});
        let turned{{ d }} = times_i(direction{{ d }});
        let mask{{ d }} = {{ 2 ** d }}u << bit;
        {% endfor %}
        {% for t in range(tile) %}
        {% if k <= 4 %}
        planes{{ t }} |= (vec2u(0u){% for d in range(at_once) %}
            | select(vec2u(0u), vec2u(mask{{ d }}), half_planes(inner(row{{ t }}, stretched{{ d }}), inner(row{{ t }}, turned{{ d }}))){% endfor %}){% if k == 2 %}.x{% endif %};
        {% else %}
        let label{{ t }} = nearest_root(vec2f(inner(row{{ t }}, direction0), inner(row{{ t }}, turned0)));
        {% for b in range(bits) %}
        planes{{ t }}[{{ b }}] |= select(0u, mask0, (label{{ t }} & {{ 2 ** b }}u) != 0u);
        {% endfor %}
        {% endif %}
        {% endfor %}
    }
    {% for t in range(tile) %}
    {% if k == 3 %}
    planes{{ t }}.y &= planes{{ t }}.x;
    {% endif %}
    {% if k == 3 or k == 4 %}
    planes{{ t }}.x ^= planes{{ t }}.y;
    {% endif %}
    planes[(first + {{ t }}u) * params.words + word] = planes{{ t }};
    {% endfor %}
}
