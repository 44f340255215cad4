// For one row and one column of a tile, the parts of X that the other does not change.
//
// X(p, q) = crossing(p) + crossing(q) - 2 before(min(p, q)) + 2 S(p, q).
{% include "tiles.wgsl" %}

// By position: the degrees before it, and the weight of the edges that pass over it.
{{ array(8, "positions", "vec4u") }}
{{ array(9, "row_starts", "u32") }}

// The first edge from `place` that ends at `position` or later.
fn first_edge_to(place: u32, position: u32) -> u32 {
    var low = row_starts_at(place);
    var high = row_starts_at(place + 1u);
    while low < high {
        let middle = (low + high) / 2u;
        let is_earlier = edges_at(middle).z < position;
        low = select(low, middle + 1u, is_earlier);
        high = select(middle, high, is_earlier);
    }
    return low;
}

fn weight_before(place: u32, edge: u32) -> Wide {
    return wide_add(edges_at(edge).xy, wide_negate(edges_at(row_starts_at(place)).xy));
}

// `before` belongs to the lesser of p and q, so it is left to `build_tiles` where a tile lies on the diagonal.
fn own_part(position: u32, is_lesser: bool) -> Wide {
    let parts = positions_at(position);
    return wide_add(parts.zw, wide_times(parts.xy, select(0, -2, is_lesser)));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    if item >= batch().tiles * TILE {
        return;
    }
    let corner = corners_at(batch().first_tile + item / TILE);
    let p = corner.x + item % TILE;
    let q = corner.y + item % TILE;
    let first = first_edge_to(p, corner.y);
    set_borders(3u * item, vec4u(own_part(p, corner.x < corner.y), weight_before(p, first)));
    set_borders(3u * item + 1u, vec4u(first, first_edge_to(p, corner.y + TILE), positions_at(p).xy));
    set_borders(3u * item + 2u, vec4u(own_part(q, corner.y < corner.x), weight_before(q, first_edge_to(q, corner.x))));
}
