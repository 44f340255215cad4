// Lists the children of the round's parents that the parent's own bound does not rule out, each with its cost.
{% include "nodes.wgsl" %}
{% if alphabet != "corners" %}
{% include "roots.wgsl" %}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let nth = item_index(id);
    if nth >= stacks.taken {
        return;
    }
    let side = stacks.side;
    let slot = slot_at(side, stacks.heights[side] - stacks.taken + nth);
    let parent = head_at(slot);
    let walk = walks_at(parent.walk);
    let limit = bitcast<f32>(walk.y);
    if parent.bound > limit {
        return;
    }
    let place = parent.free - 1u;
    let entry = walk.x + 2u * place;
    let charges = bitcast<vec3f>(tables_at(entry).xyz);
    let symmetry = tables_at(entry + 1u);
    var least_label = symmetry.x;
    if symmetry.y != NO_TWIN {
        least_label = label_of(slot, symmetry.y);
    }

    var steps = 0u;
    var least = 0.0;
    {% if alphabet == "corners" %}
    var nearest = 0u;
    var largest = centre_of(slot, place, 0u);
    for (var plane = 1u; plane < PLANES; plane++) {
        let coordinate = centre_of(slot, place, plane);
        nearest = select(nearest, plane, coordinate > largest);
        largest = max(largest, coordinate);
        steps++;
    }
    for (var plane = 0u; plane < PLANES; plane++) {
        let error = f32(plane == nearest) - centre_of(slot, place, plane);
        least += error * error;
        steps++;
    }
    let before_the_labels = 2u * PLANES - 1u;
    {% else %}
    let centre = vec2f(centre_of(slot, place, 0u), {% if planes == 2 %}centre_of(slot, place, 1u){% else %}0.0{% endif %});
    least = dot(root(0u) - centre, root(0u) - centre);
    for (var label = 1u; label < K; label++) {
        least = min(least, dot(root(label) - centre, root(label) - centre));
        steps++;
    }
    let before_the_labels = K - 1u;
    {% endif %}

    for (var label = 0u; label < K; label++) {
        {% if alphabet == "corners" %}
        // No term here is negative, so nothing cancels.
        let squared = least + 2.0 * (largest - centre_of(slot, place, label));
        {% else %}
        let squared = dot(root(label) - centre, root(label) - centre);
        {% endif %}
        let bound = parent.bound + charges.y * (squared - least) + charges.z * squared;
        if bound <= limit && label >= least_label && label <= parent.last_label {
            let child = atomicAdd(&counters.candidates, 1u);
            // A round with more children than this is not made.
            if child < params.most_children {
                let labels = label | (max(parent.last_label, label + 1u) << 16u);
                let cost = parent.cost + charges.x * squared;
                set_proposals(child, vec4u(slot, labels, bitcast<u32>(cost), parent.walk | (place << 16u)));
            }
        }
        steps++;
    }
    check_steps(steps, before_the_labels + K);
}
