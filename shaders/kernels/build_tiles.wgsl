// Goes down a few columns of a tile, keeping their S(p, q) up to date with each place's edges.
{% include "tiles.wgsl" %}

{% set each = 2 if wide else 4 %}
@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let tile = item / ROW;
    if tile >= batch().tiles {
        return;
    }
    let corner = corners_at(batch().first_tile + tile);
    let first = item % ROW * EACH;
    var sum = corner.zw;
    for (var column = 0u; column < first; column++) {
        sum = wide_add(sum, borders_at(3u * (tile * TILE + column) + 2u).zw);
    }
    {% for c in range(each) %}
    let column{{ c }} = borders_at(3u * (tile * TILE + first + {{ c }}u) + 2u);
    let before{{ c }} = borders_at(3u * (tile * TILE + first + {{ c }}u) + 1u).zw;
    var sum{{ c }} = sum;
    sum = wide_add(sum, column{{ c }}.zw);
    {% endfor %}

    var steps = 0u;
    for (var offset = 0u; offset < TILE; offset++) {
        let row = borders_at(3u * (tile * TILE + offset));
        let inside = borders_at(3u * (tile * TILE + offset) + 1u);
        {% for c in range(each) %}
        let lesser{{ c }} = select(Wide(0u), select(inside.zw, before{{ c }}, first + {{ c }}u < offset), corner.x == corner.y);
        let half{{ c }} = wide_add(sum{{ c }}, wide_negate(lesser{{ c }}));
        let entry{{ c }} = wide_add(wide_add(row.xy, column{{ c }}.xy), wide_add(half{{ c }}, half{{ c }}));
        sum{{ c }} = wide_add(sum{{ c }}, row.zw);
        {% endfor %}
        set_tiles(
            (tile * TILE + offset) * ROW + item % ROW,
            {% if wide %}Element(entry0, entry1){% else %}bitcast<Element>(vec4u(entry0.x, entry1.x, entry2.x, entry3.x)){% endif %},
        );
        for (var index = inside.x; index < inside.y; index++) {
            let edge = edges_at(index);
            let weight = wide_add(edges_at(index + 1u).xy, wide_negate(edge.xy));
            {% for c in range(each) %}
            sum{{ c }} = wide_add(sum{{ c }}, select(Wide(0u), weight, edge.z < corner.y + first + {{ c }}u));
            {% endfor %}
        }
        steps++;
    }
    check_steps(steps, TILE);
}
