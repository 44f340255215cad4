// Takes a node from the stack or from the last list, and lists those of its children that its bound does not rule out.
{% include "proposal.wgsl" %}

const NO_TWIN: u32 = {{ no_twin }}u;

fn label_at(node: Proposal, place: u32) -> u32 {
    if place < node.head.free + PENDING {
        return pending_label(node.head, place);
    }
    let word = place / LABELS_A_WORD;
    let bits = word_of(nodes_at(index_of(node.head.link, 1u + word / 4u)), word);
    return (bits >> (place % LABELS_A_WORD * LABEL_WIDTH)) & LABEL_MASK;
}

// Of the place that gets the next label.
fn centre_of(node: Proposal, moves: Moves, plane: u32) -> f32 {
    let place = node.head.free - 1u;
    return bitcast<f32>(word_of(bitcast<vec4u>(centres_of(node, moves, place / 4u, plane)), place));
}

// The same, which it also adds to the trail that its children will read.
fn traced_centre(node: Proposal, moves: Moves, plane: u32) -> f32 {
    var trail = trail_of(node.head, plane);
    trail[{{ pending }}] = centre_of(node, moves, plane);
    set_proposals(proposal_index(PENDING, node.nth, 1u + plane), bitcast<vec4u>(trail));
    return trail[{{ pending }}];
}

{% if alphabet == "corners" %}
// The same again, from the `kept` ones if they all fit there.
fn coordinate_at(node: Proposal, moves: Moves, kept: vec4f, plane: u32) -> f32 {
    return {% if planes <= 4 %}bitcast<f32>(word_of(bitcast<vec4u>(kept), plane)){% else %}centre_of(node, moves, plane){% endif %};
}
{% endif %}

fn list_the_children(node: Proposal, bound: f32) {
    let place = node.head.free - 1u;
    let charges = bitcast<vec3f>(tables_at(node.places + 2u * place).xyz);
    let symmetry = tables_at(node.places + 2u * place + 1u);
    let last_label = min(symmetry.y, node.head.last_label);
    var least_label = symmetry.x;
    if symmetry.z != NO_TWIN {
        least_label = label_at(node, symmetry.z);
    }
    let moves = moves_of(node, place / 4u);

    // The least squared error of any label.
    var least = 0.0;
    var steps = 0u;
    {% if alphabet == "corners" %}
    var nearest = 0u;
    var largest = -RULED_OUT;
    var kept = vec4f(0.0);
    for (var plane = 0u; plane < PLANES; plane++) {
        let coordinate = traced_centre(node, moves, plane);
        kept = select(kept, vec4f(coordinate), vec4u(0u, 1u, 2u, 3u) == vec4u(plane));
        nearest = select(nearest, plane, coordinate > largest);
        largest = max(largest, coordinate);
    }
    for (var plane = 0u; plane < PLANES; plane++) {
        let error = f32(plane == nearest) - coordinate_at(node, moves, kept, plane);
        least += error * error;
    }
    {% else %}
    let centre = vec2f(traced_centre(node, moves, 0u), {% if planes == 2 %}traced_centre(node, moves, 1u){% else %}0.0{% endif %});
    least = RULED_OUT;
    for (var label = 0u; label < K; label++) {
        least = min(least, dot(root(label) - centre, root(label) - centre));
    }
    {% endif %}

    var children = 0u;
    for (var label = 0u; label < K; label++) {
        {% if alphabet == "corners" %}
        // No term here is negative, so nothing cancels.
        let squared = least + 2.0 * max(largest - coordinate_at(node, moves, kept, label), 0.0);
        {% else %}
        let squared = dot(root(label) - centre, root(label) - centre);
        {% endif %}
        let is_within = bound + charges.y * (squared - least) + charges.z * squared <= node.limit;
        if is_within && label >= least_label && label <= last_label {
            children++;
            // A round that overflows a list is not settled, so what it writes in the last entry does not matter.
            let child = min(atomicAdd(&lengths[PENDING][0], 1u), params.most_listed - 1u);
            let cost = node.head.cost + charges.x * squared;
            let labels = (node.head.labels << LABEL_WIDTH) | label;
            let for_its_children = max(node.head.last_label, label + 1u);
            let head = Head(cost, node.head.walk, place, for_its_children, labels, node.nth, node.head.link);
            set_proposals(proposal_index(PENDING, child, 0u), packed(head));
        }
        steps++;
    }
    // If any of these loops was cut short, so was this last one.
    check_steps(steps, K);
    atomicAdd(&tallies[node.head.walk].proposed, children);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let nth = item_index(id);
    {% if pending == 0 %}
    if nth >= stacks.taken {
        return;
    }
    let slot = slot_at(stacks.side, stacks.heights[stacks.side] - stacks.taken + nth);
    var head = unpacked(nodes_at(index_of(slot, 0u)));
    let bound = bitcast<f32>(head.link);
    // From here on it is a proposal with no labels yet, which comes from itself.
    head.link = slot;
    let node = proposal_with(head, nth);
    {% else %}
    if nth >= atomicLoad(&lengths[PENDING - 1u][0]) {
        return;
    }
    let node = proposal_with(unpacked(listed(nth, 0u)), nth);
    let bound = bound_of(node, 0u);
    {% endif %}
    if bound <= node.limit {
        list_the_children(node, bound);
    }
}
