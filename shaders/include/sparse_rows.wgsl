// The objective's off-diagonal part, by rows with sorted columns.
struct Neighbour {
    value: vec2u,
    column: u32,
}

{{ array(12, "row_starts", "u32") }}
{{ array(13, "neighbours", "vec4u") }}

fn neighbour_at(index: u32) -> Neighbour {
    let parts = neighbours_at(index);
    return Neighbour(parts.xy, parts.z);
}

fn neighbour_range(row: u32, chunk: u32) -> vec2u {
    let end = row_starts_at(row + 1u);
    let start = min(row_starts_at(row) + chunk * params.chunk_length, end);
    return vec2u(start, min(start + params.chunk_length, end));
}

fn coupling(row: u32, column: u32) -> vec2u {
    var low = row_starts_at(row);
    var high = row_starts_at(row + 1u);
    var value = vec2u(0u);
    while low < high {
        let middle = (low + high) / 2u;
        let found = neighbour_at(middle);
        value = select(value, found.value, found.column == column);
        low = select(low, middle + 1u, found.column <= column);
        high = select(high, middle, found.column >= column);
    }
    return value;
}
