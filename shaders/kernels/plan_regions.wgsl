// Decides how many regions a round takes: so few that their parts cannot overflow the stack.
{% include "regions.wgsl" %}

@group(0) @binding(15) var<storage, read_write> grids: array<vec4u, 2>;

@compute @workgroup_size(1)
fn main() {
    let open = atomicLoad(&stack.open);
    let leaves = atomicLoad(&stack.leaves);
    let spare = params.capacity - min(open + leaves + params.reserve, params.capacity);
    let taken = select(min(open, clamp(spare / (2u * PARTS), 1u, params.most_taken)), 0u, leaves >= params.most_leaves);
    stack.taken = taken;
    atomicStore(&stack.open, open - taken);
    grids[0] = grid(taken);
    grids[1] = grid(taken * params.chunks);
}
