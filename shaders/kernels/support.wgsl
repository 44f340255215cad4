// For a direction d, h(d) is the sum over coordinates of the largest Re(conj(root) y). One invocation adds up a chunk of
// rows for the centres of all the parts of a region. Their y differ from the region's own by a few sums.
{% include "regions.wgsl" %}
{% include "rows.wgsl" %}
{% include "largest_product.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let count = stack.taken;
    let nth = item % count;
    let span = taken_at(nth * (QUADS + 2u) + QUADS + 1u);
    let start = span.x + item / count * {{ support_chunk }}u;
    if start >= span.y {
        return;
    }
    let place = taken_place(nth);
    let whole = scaled(widths_row(place.y, 0u), bitcast<f32>(place.w));
    let centre = product(taken_centre(nth), whole);
    {% for h in range(halvings) %}
    let step{{ h }} = product(step_down(place.y, place.z + {{ h }}u), whole);
    {% endfor %}
    {% for p in range(parts) %}
    var sum{{ p }} = 0.0;
    {% endfor %}
    let end = min(start + {{ support_chunk }}u, span.y);
    var steps = 0u;
    for (var index = start; index < end; index++) {
        let row = row_at(index);
        // Conjugating y changes no support, so the row may be turned in place of each centre.
        let turned = times_i(row);
        let y0_0 = vec2f(inner(row, centre), inner(turned, centre));
        {% for h in range(halvings) %}
        let change{{ h }} = vec2f(inner(row, step{{ h }}), inner(turned, step{{ h }}));
        {% for p in range(2 ** h) %}
        let y{{ h + 1 }}_{{ p }} = y{{ h }}_{{ p }} - change{{ h }};
        let y{{ h + 1 }}_{{ p + 2 ** h }} = y{{ h }}_{{ p }} + change{{ h }};
        {% endfor %}
        {% endfor %}
        {% for p in range(parts) %}
        sum{{ p }} += largest_product(y{{ halvings }}_{{ p }});
        {% endfor %}
        steps++;
    }
    check_steps(steps, end - start);
    {% for p in range(parts) %}
    atomicAdd(&supports[{{ p }}u * params.most_taken + nth], u32(ceil(max(sum{{ p }}, 0.0) * {{ support_one }}.0)));
    {% endfor %}
}
