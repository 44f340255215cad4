// One invocation a draw: a Gaussian direction, less its parts along the normals of some random boundaries.
{% include "candidates.wgsl" %}
{% include "gaussian.wgsl" %}
{% include "rows.wgsl" %}


// For each draw: its direction so far, and then an orthonormal basis of its normals.
@group(0) @binding(10) var<storage, read_write> scratch: array<vec4f>;
// For each label, what turns its boundary onto the real axis.
{{ array(11, "unturns", "vec2f") }}

fn stored(first: u32) -> Vector {
    return Vector({% for q in range(quads) %}scratch[first + {{ q }}u],{% endfor %});
}

fn store(first: u32, vector: Vector) {
    {% for q in range(quads) %}
    scratch[first + {{ q }}u] = vector[{{ q }}];
    {% endfor %}
}

fn random_normal() -> Vector {
    let row = row_at(next_below(params.n));
    let unturn = unturns_at(next_below(K));
    return {% if k == 2 %}row{% else %}combine(row, unturn.y, times_i(row), -unturn.x){% endif %};
}

// The direction is at `first`. A normal that depends on the earlier ones is passed over.
fn move_onto_boundaries(first: u32) {
    var kept = 0u;
    var steps = 0u;
    for (var nth = 0u; nth < params.boundaries_a_draw; nth++) {
        var normal = random_normal();
        // Twice over, for stability.
        for (var earlier = 0u; earlier < 2u * kept; earlier++) {
            normal = without(normal, stored(first + (1u + earlier % kept) * QUADS));
        }
        let size = sqrt(inner(normal, normal));
        if size > 1e-5 {
            kept++;
            store(first + kept * QUADS, scaled(normal, 1.0 / size));
            store(first, without(stored(first), scaled(normal, 1.0 / size)));
        }
        steps++;
    }
    check_steps(steps, params.boundaries_a_draw);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let candidate = item_index(id);
    let count = items_in_batch();
    if candidate >= count {
        return;
    }
    if candidate == 0u {
        atomicStore(&counters.candidates, count);
    }
    start_stream(params.stream, wide_add(params.first_draw, Wide(first_item() + candidate, 0u)));
    let first = candidate * (params.boundaries_a_draw + 1u) * QUADS;
    var quad = vec4f(0.0);
    for (var axis = 0u; axis < 4u * QUADS; axis++) {
        var component = 0.0;
        if axis < {{ dimension }}u {
            component = gaussian();
        }
        quad = vec4f(quad.yzw, component);
        if axis % 4u == 3u {
            set_directions(position(candidate) * QUADS + axis / 4u, quad);
            if params.boundaries_a_draw > 0u {
                scratch[first + axis / 4u] = quad;
            }
        }
    }
    if params.boundaries_a_draw > 0u {
        move_onto_boundaries(first);
        for (var index = 0u; index < QUADS; index++) {
            set_directions(position(candidate) * QUADS + index, scratch[first + index]);
        }
    }
}
