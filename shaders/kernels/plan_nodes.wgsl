// Settles a round if its children fit, and chooses the parents of the next. Parents whose children do not fit stay
// where they are, and fewer of them are taken next time, so a full stack drops no node.
{% include "nodes.wgsl" %}

@group(0) @binding(15) var<storage, read_write> grids: array<vec4u, 2>;

// A round takes only a part of the spare slots, since its children's children need some too.
fn room(heights: vec2u) -> u32 {
    let spare = params.slots - min(heights.x + heights.y + params.reserve, params.slots);
    return min(spare / 4u, params.most_children);
}

fn free_on_top(side: u32, height: u32) -> u32 {
    if height == 0u {
        return 0xffffffffu;
    }
    return head_at(slot_at(side, height - 1u)).free;
}

@compute @workgroup_size(1)
fn main() {
    let proposed = atomicExchange(&counters.candidates, 0u);
    let taken = stacks.taken;
    let side = stacks.side;
    let other = 1u - side;
    // The parents' stack, and then the children's.
    var heights = vec2u(stacks.heights[side], stacks.heights[other]);
    let fits = taken <= 1u || proposed <= room(heights);
    let children = select(0u, proposed, fits);
    stacks.children = children;
    stacks.child_side = other;
    stacks.first_child = heights.y;
    stacks.fullest = max(stacks.fullest, heights.x + heights.y + children);
    heights = vec2u(heights.x - select(0u, taken, fits), heights.y + children);
    stacks.heights[side] = heights.x;
    stacks.heights[other] = heights.y;

    // The stacks take turns, which keeps the nodes of a round at much the same depth. Once only the reserve is left, the
    // deeper top goes first, so that each stack gains at most K nodes of each depth.
    var turns = (fits && heights.y > 0u) || heights.x == 0u;
    if room(heights) < K {
        var free_of_the_other = 0u;
        if children > 0u {
            free_of_the_other = proposals_at(children - 1u).w >> 16u;
        } else {
            free_of_the_other = free_on_top(other, heights.y);
        }
        turns = free_of_the_other < free_on_top(side, heights.x);
    }
    stacks.side = select(side, other, turns);
    // The next parents may have a quarter more children each than these had.
    let children_a_parent = 1.25 * max(f32(proposed) / f32(max(taken, 1u)), 1.0);
    let wanted = max(u32(f32(room(heights)) / children_a_parent), 1u);
    stacks.taken = min(wanted, select(heights.x, heights.y, turns));
    grids[0] = grid(stacks.taken);
    grids[1] = grid(children);
}
