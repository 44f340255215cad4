// The decision rule. One invocation labels a tile of coordinates, held in registers, for 32 directions.
{% include "candidates.wgsl" %}

// Unit rows of V, padded to whole tiles.
@group(0) @binding(15) {{ table("rows", "Vector", 16 * quads) }};

// Up to K = 4, two half-plane tests settle the label.
fn half_planes(y: vec2f) -> vec2<bool> {
    {% if k == 3 %}
    return vec2(1.7320508075688772 * y.x < abs(y.y), y.y < 0.0);
    {% elif k == 4 %}
    return vec2(y.x < y.y, y.x < -y.y);
    {% else %}
    return vec2(y.x < 0.0, false);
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
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let item = item_index(id, groups);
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
    for (var bit = 0u; bit < 32u; bit++) {
        let direction = directions[bit * params.words + word];
        let turned = times_i(direction);
        let mask = 1u << bit;
        {% for t in range(tile) %}
        let y{{ t }} = vec2f(inner(row{{ t }}, direction), inner(row{{ t }}, turned));
        {% if k <= 4 %}
        planes{{ t }} |= select(vec2u(0u), vec2u(mask), half_planes(y{{ t }})){% if k == 2 %}.x{% endif %};
        {% else %}
        let label{{ t }} = nearest_root(y{{ t }});
        {% for b in range(bits) %}
        planes{{ t }}[{{ b }}] |= select(0u, mask, (label{{ t }} & {{ 2 ** b }}u) != 0u);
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
