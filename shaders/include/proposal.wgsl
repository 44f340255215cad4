// A node with {{ pending }} labels of the stride. Its centres are those of the node on the stack, moved by the *error* of each
// label, which is the label's point less its centre.
{% include "nodes.wgsl" %}
{% if alphabet != "corners" %}
{% include "roots.wgsl" %}
{% include "largest_product.wgsl" %}
{% endif %}

{% set held = planes if planes <= 4 else 1 %}
const PENDING: u32 = {{ pending }}u;
// For each quad of earlier places, a place has how far an error of 1 moves their centres, and then their weights.
const TABLE_COLUMNS: u32 = {{ 3 if alphabet == "roots" else 2 }}u;

struct Proposal {
    head: Head,
    nth: u32,
    // By plane, if those are few.
    errors: array<vec4f, {{ held }}>,
    // Where its tree's places begin in `tables`, and where the moves of each place of the stride do.
    places: u32,
    moves: vec4u,
    limit: f32,
}

// Column i is for the stride's i-th place.
struct Moves {
    re: mat4x4f,
    im: mat4x4f,
}

fn listed(nth: u32, quad: u32) -> vec4u {
    return {% if pending > 0 %}proposals_at(proposal_index(PENDING - 1u, nth, quad)){% else %}vec4u(0u){% endif %};
}

// For a place of the stride.
fn pending_label(head: Head, place: u32) -> u32 {
    return (head.labels >> ((place - head.free) * LABEL_WIDTH)) & LABEL_MASK;
}

fn trail_of(head: Head, plane: u32) -> vec4f {
    return bitcast<vec4f>(listed(head.parent, 1u + plane));
}

fn coordinate_of(label: u32, plane: u32) -> f32 {
    return {% if alphabet == "corners" %}f32(label == plane){% else %}select(root(label).y, root(label).x, plane == 0u){% endif %};
}

fn errors_in(head: Head, plane: u32) -> vec4f {
    var points = vec4f(0.0);
    {% for i in range(pending) %}
    points[{{ i }}] = coordinate_of(pending_label(head, head.free + {{ pending - 1 - i }}u), plane);
    {% endfor %}
    return points - trail_of(head, plane);
}

fn proposal_with(head: Head, nth: u32) -> Proposal {
    let walk = walks_at(head.walk);
    var moves = vec4u(0u);
    {% for i in range(pending) %}
    moves[{{ i }}] = tables_at(walk.x + 2u * (head.free + {{ pending - 1 - i }}u)).w;
    {% endfor %}
    let errors = array({% for plane in range(held) %}errors_in(head, {{ plane }}u),{% endfor %});
    return Proposal(head, nth, errors, walk.x, moves, bitcast<f32>(walk.y));
}

fn errors_of(node: Proposal, plane: u32) -> vec4f {
    {% if held == planes %}
    var errors = node.errors[0];
    {% for plane in range(1, held) %}
    errors = select(errors, node.errors[{{ plane }}], plane == {{ plane }}u);
    {% endfor %}
    return errors;
    {% else %}
    return errors_in(node.head, plane);
    {% endif %}
}

fn table(first: u32, quad: u32, column: u32) -> vec4f {
    return bitcast<vec4f>(tables_at(first + quad * TABLE_COLUMNS + column));
}

fn moves_of(node: Proposal, quad: u32) -> Moves {
    var moves = Moves();
    {% for i in range(pending) %}
    moves.re[{{ i }}] = table(node.moves[{{ i }}], quad, 0u);
    {% if alphabet == "roots" %}
    moves.im[{{ i }}] = table(node.moves[{{ i }}], quad, 1u);
    {% endif %}
    {% endfor %}
    return moves;
}

fn moved(centres: vec4f, moves: mat4x4f, errors: vec4f) -> vec4f {
    return centres{% for i in range(pending) %} + moves[{{ i }}] * errors[{{ i }}]{% endfor %};
}

fn centres_of(node: Proposal, moves: Moves, quad: u32, plane: u32) -> vec4f {
    let before = bitcast<vec4f>(nodes_at(centre_index(node.head.link, quad, plane)));
    let centres = moved(before, moves.re, errors_of(node, plane));
    {% if alphabet == "roots" %}
    return moved(centres, moves.im, select(node.errors[0], -node.errors[1], plane == 0u));
    {% else %}
    return centres;
    {% endif %}
}

{% if pending > 0 %}
// At the end of the stride, this also writes them to the node's `slot`.
fn kept_centres(node: Proposal, moves: Moves, quad: u32, plane: u32, slot: u32) -> vec4f {
    let centres = centres_of(node, moves, quad, plane);
    {% if pending == stride %}
    set_nodes(centre_index(slot, quad, plane), bitcast<vec4u>(centres));
    {% endif %}
    return centres;
}

// Its cost, and what its free places must add at least.
fn bound_of(node: Proposal, slot: u32) -> f32 {
    let quads = (node.head.free + 3u) / 4u;
    var sum = vec4f(0.0);
    var steps = 0u;
    for (var quad = 0u; quad < quads; quad++) {
        let moves = moves_of(node, quad);
        {% if alphabet == "signs" %}
        let off = abs(kept_centres(node, moves, quad, 0u, slot)) - 1.0;
        let squared = off * off;
        steps++;
        {% elif alphabet == "corners" %}
        var squares = vec4f(1.0);
        var nearest = vec4f(-RULED_OUT);
        for (var plane = 0u; plane < PLANES; plane++) {
            let centres = kept_centres(node, moves, quad, plane, slot);
            squares += centres * centres;
            nearest = max(nearest, centres);
            steps++;
        }
        let squared = squares - 2.0 * nearest;
        {% else %}
        let x = kept_centres(node, moves, quad, 0u, slot);
        let y = kept_centres(node, moves, quad, 1u, slot);
        let nearest = vec4f({% for lane in "xyzw" %}largest_product(vec2f(x.{{ lane }}, y.{{ lane }})),{% endfor %});
        let squared = x * x + y * y + 1.0 - 2.0 * nearest;
        steps += PLANES;
        {% endif %}
        sum += squared * table(node.moves[{{ pending - 1 }}], quad, TABLE_COLUMNS - 1u);
    }
    check_steps(steps, quads * PLANES);
    return node.head.cost + (sum.x + sum.y + sum.z + sum.w);
}
{% endif %}
