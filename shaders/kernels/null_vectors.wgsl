// One invocation a run: finds each index set's null vector, drops the infeasible sets and packs the rest.
{% include "candidates.wgsl" %}
{% include "index_sets.wgsl" %}

fn combine(a: Vector, s: f32, b: Vector, t: f32) -> Vector {
    return Vector({% for q in range(quads) %}a[{{ q }}] * s + b[{{ q }}] * t,{% endfor %});
}

fn without(a: Vector, unit: Vector) -> Vector {
    return combine(a, 1.0, unit, -inner(a, unit));
}

fn normalised(a: Vector) -> Vector {
    return combine(a, inverseSqrt(max(inner(a, a), 1e-30)), a, 0.0);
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

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let run = item_index(id);
    if run >= params.runs {
        return;
    }

    // Gram-Schmidt, twice over for stability. The last two vectors span the prefix's null plane.
    var covered = Vector();
    {% for d in range(dimension) %}
    {% if d < dimension - 2 %}
    let row{{ d }} = boundaries[runs[run].prefix[{{ d }}]].normal;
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

    let first = runs[run].first;
    let count = runs[run].count;
    let anchor = 2u * params.doubles;
    var steps = 0u;
    for (var offset = 0u; offset < count; offset++) {
        let normal = boundaries[last_row(first, offset)].normal;
        let blend = vec2f(inner(normal, b), -inner(normal, a));
        // Negative where the coordinate lies on the boundary's own half of the line.
        let last_side = dot(vec2f(inner(normal, turned_a), inner(normal, turned_b)), blend);
        var anchor_side = last_side;
        var feasible = true;
        {% for d in range(dimension - 2) %}
        let side{{ d }} = dot(ray{{ d }}, blend);
        anchor_side = select(anchor_side, side{{ d }}, anchor == {{ d }}u);
        {% if k % 2 %}
        feasible = feasible && ({{ d }}u < anchor || (side{{ d }} < 0.0) == (last_side < 0.0));
        {% endif %}
        {% endfor %}
        if feasible {
            let facing = {% if k == 2 %}blend{% else %}select(-blend, blend, anchor_side < 0.0){% endif %};
            let candidate = atomicAdd(&counters.candidates, 1u);
            directions[position(candidate)] = combine(a, facing.x, b, facing.y);
            origins[position(candidate)] = run * RUN_LENGTH + offset;
        }
        steps++;
    }
    check_steps(steps, count);
}
