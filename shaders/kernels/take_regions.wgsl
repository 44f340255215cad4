// Moves a round's regions off the stack, which their parts will overwrite.
{% include "regions.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let nth = item_index(id);
    if nth >= stack.taken {
        return;
    }
    let region = regions[atomicLoad(&stack.open) + nth];
    let whole = widths_row(region.face, 0u);
    let centre = product(region.centre, whole);
    let corner = product(half_widths(region.face, region.depth), whole);
    // With it, no point of the region is longer than 1.
    let scale = 1.0 / (sqrt(inner(centre, centre)) + sqrt(inner(corner, corner)));
    let first = nth * (QUADS + 2u);
    {% for q in range(quads) %}
    set_taken(first + {{ q }}u, bitcast<vec4u>(region.centre[{{ q }}]));
    {% endfor %}
    set_taken(first + QUADS, vec4u(region.search, region.face, region.depth, bitcast<u32>(scale)));
    set_taken(first + QUADS + 1u, vec4u(proofs[region.search].start, proofs[region.search].end, 0u, 0u));
    atomicAdd(&proofs[region.search].taken, 1u);
}
