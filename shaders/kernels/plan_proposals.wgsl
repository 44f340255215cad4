// Sizes the dispatch that expands a list of proposals. A list that has overflowed is left alone, since its round will
// not be settled.
{% include "nodes.wgsl" %}

@group(0) @binding(15) var<storage, read_write> grids: array<vec4u, 2>;

@compute @workgroup_size(1)
fn main() {
    let listed = atomicLoad(&lengths[{{ pending }}][0]);
    grids[0] = grid(select(listed, 0u, listed > params.most_listed));
}
