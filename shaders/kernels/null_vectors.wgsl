// One invocation a piece of a run: finds each index set's null vector, drops the infeasible sets and packs the rest.
{% include "candidates.wgsl" %}
{% include "index_sets.wgsl" %}

fn normalised(a: Vector) -> Vector {
    return scaled(a, inverseSqrt(max(inner(a, a), 1e-30)));
}

// The axis that the basis so far covers least, which is the safest to orthogonalise.
fn freest_axis(covered: Vector) -> Vector {
    var least = 2.0;
    var axis = 0u;
    {% for d in range(dimension) %}
    axis = select(axis, {{ d }}u, covered[{{ d // 4 }}][{{ d % 4 }}] < least);
    least = min(least, covered[{{ d // 4 }}][{{ d % 4 }}]);
    {% endfor %}
    return Vector({% for q in range(quads) %}vec4f(vec4u(0u, 1u, 2u, 3u) + {{ 4 * q }}u == vec4u(axis)),{% endfor %});
}

// The last run that starts at or before the item.
fn run_of(item: u32) -> u32 {
    var run = 0u;
    for (var stride = 1u << firstLeadingBit(params.runs); stride > 0u; stride /= 2u) {
        let next = min(run + stride, params.runs - 1u);
        run = select(run, next, runs[next].first_item <= item);
    }
    return run;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if item_index(id) >= items_in_batch() {
        return;
    }
    let item = first_item() + item_index(id);
    let run = run_of(item);

    // Gram-Schmidt, twice over for stability. The last two vectors span the prefix's null plane.
    var covered = Vector();
    {% for d in range(dimension) %}
    {% if d < dimension - 2 %}
    let row{{ d }} = normal_at(runs[run].prefix[{{ d }}]);
    var basis{{ d }} = row{{ d }};
    {% else %}
    var basis{{ d }} = freest_axis(covered);
    {% endif %}
    {% for earlier in range(2 * d) %}
    basis{{ d }} = without(basis{{ d }}, basis{{ earlier % d }});
    {% endfor %}
    basis{{ d }} = normalised(basis{{ d }});
    {% for q in range(quads) %}
    covered[{{ q }}] += basis{{ d }}[{{ q }}] * basis{{ d }}[{{ q }}];
    {% endfor %}
    {% endfor %}
    let a = basis{{ dimension - 2 }};
    let b = basis{{ dimension - 1 }};
    let turned_a = times_i(a);
    let turned_b = times_i(b);
    {% for d in range(dimension - 2) %}
    let ray{{ d }} = vec2f(inner(row{{ d }}, turned_a), inner(row{{ d }}, turned_b));
    {% endfor %}

    let skipped = (item - runs[run].first_item) * params.piece;
    let first = last_row(runs[run].first, skipped);
    let count = min(runs[run].count - skipped, params.piece);
    let anchor = 2u * params.doubles;
    // A bit for each set of the piece.
    var feasible = 0u;
    var is_backwards = 0u;
    var steps = 0u;
    for (var offset = 0u; offset < count; offset++) {
        let normal = normal_at(last_row(first, offset));
        let blend = vec2f(inner(normal, b), -inner(normal, a));
        // Negative where the coordinate lies on the boundary's own half of the line.
        let last_side = dot(vec2f(inner(normal, turned_a), inner(normal, turned_b)), blend);
        var anchor_side = last_side;
        var agrees = true;
        {% for d in range(dimension - 2) %}
        let side{{ d }} = dot(ray{{ d }}, blend);
        anchor_side = select(anchor_side, side{{ d }}, anchor == {{ d }}u);
        {% if k % 2 %}
        agrees &= ({{ d }}u < anchor) | ((side{{ d }} < 0.0) == (last_side < 0.0));
        {% endif %}
        {% endfor %}
        feasible |= u32(agrees) << offset;
        is_backwards |= u32({{ "false" if k == 2 else "anchor_side >= 0.0" }}) << offset;
        steps++;
    }
    check_steps(steps, count);

    var candidate = atomicAdd(&counters.candidates, countOneBits(feasible));
    // The host sends a batch again, in parts, if it had too little room.
    for (; feasible != 0u && candidate < params.room; candidate++) {
        let offset = firstTrailingBit(feasible);
        feasible &= feasible - 1u;
        let normal = normal_at(last_row(first, offset));
        let facing = select(1.0, -1.0, ((is_backwards >> offset) & 1u) != 0u);
        let direction = combine(a, facing * inner(normal, b), b, -facing * inner(normal, a));
        {% for q in range(quads) %}
        set_directions(position(candidate) * {{ quads }}u + {{ q }}u, direction[{{ q }}]);
        {% endfor %}
        set_origins(position(candidate), vec2u(item * params.piece + offset, run));
    }
}
