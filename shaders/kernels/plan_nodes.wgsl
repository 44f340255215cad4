// Settles a round if its proposals fit, and chooses the nodes of the next. Nodes whose proposals do not fit stay where
// they are, and fewer of them are taken next time, so a full stack drops none.
{% include "nodes.wgsl" %}

@group(0) @binding(15) var<storage, read_write> grids: array<vec4u, 2>;

// A round takes only a part of the spare slots, since the rounds below it need some too.
fn room(heights: vec2u) -> u32 {
    let spare = params.slots - min(heights.x + heights.y + params.reserve, params.slots);
    return min(spare / 4u, params.most_listed);
}

fn free_on_top(side: u32, height: u32) -> u32 {
    if height == 0u {
        return 0xffffffffu;
    }
    return unpacked(nodes_at(index_of(slot_at(side, height - 1u), 0u))).free;
}

@compute @workgroup_size(1)
fn main() {
    var last = 0u;
    var longest = 0u;
    {% for list in range(stride) %}
    last = atomicExchange(&lengths[{{ list }}][0], 0u);
    longest = max(longest, last);
    {% endfor %}
    let taken = stacks.taken;
    let side = stacks.side;
    let other = 1u - side;
    // The stack that the round has taken from, and then the other.
    var heights = vec2u(stacks.heights[side], stacks.heights[other]);
    let fits = taken <= 1u || (last <= room(heights) && longest <= params.most_listed);
    for (var walk = 0u; walk < stacks.trees; walk++) {
        let proposed = atomicExchange(&tallies[walk].proposed, 0u);
        tallies[walk].nodes += select(0u, proposed, fits);
    }
    let placed = select(0u, last, fits);
    stacks.placed = placed;
    stacks.placed_side = other;
    stacks.first_placed = heights.y;
    stacks.fullest = max(stacks.fullest, heights.x + heights.y + placed);
    heights = vec2u(heights.x - select(0u, taken, fits), heights.y + placed);
    stacks.heights[side] = heights.x;
    stacks.heights[other] = heights.y;

    // The stacks take turns, which keeps the nodes of a round at much the same depth. Once only the reserve is left, the
    // deeper top goes first, so that each stack gains at most one node's proposals for each stride.
    var turns = (fits && heights.y > 0u) || heights.x == 0u;
    if room(heights) < {{ k ** stride }}u {
        var free_of_the_other = 0u;
        if placed > 0u {
            free_of_the_other = unpacked(proposals_at(proposal_index(STRIDE - 1u, placed - 1u, 0u))).free;
        } else {
            free_of_the_other = free_on_top(other, heights.y);
        }
        turns = free_of_the_other < free_on_top(side, heights.x);
    }
    stacks.side = select(side, other, turns);
    // The next nodes may have a quarter more proposals each than these had.
    let proposals_a_node = 1.25 * max(f32(longest) / f32(max(taken, 1u)), 1.0);
    let wanted = max(u32(f32(room(heights)) / proposals_a_node), 1u);
    stacks.taken = min(wanted, select(heights.x, heights.y, turns));
    grids[0] = grid(stacks.taken);
    grids[1] = grid(placed);
}
