// Signed 64-bit scores as (low, high) words: many GPUs have no i64.
alias Wide = vec2u;

fn widen(value: i32) -> Wide {
    return Wide(bitcast<u32>(value), bitcast<u32>(value >> 31u));
}

fn wide_add(a: Wide, b: Wide) -> Wide {
    let low = a.x + b.x;
    return Wide(low, a.y + b.y + u32(low < a.x));
}

fn wide_less(a: Wide, b: Wide) -> bool {
    return bitcast<i32>(a.y) < bitcast<i32>(b.y) || (a.y == b.y && a.x < b.x);
}

fn wide_max(a: Wide, b: Wide) -> Wide {
    return select(a, b, wide_less(a, b));
}

fn wide_negate(a: Wide) -> Wide {
    return wide_add(~a, Wide(1u, 0u));
}

// |count| must be below 2^16.
fn wide_times(a: Wide, count: i32) -> Wide {
    let size = u32(abs(count));
    let middle = (a.x >> 16u) * size;
    let product = wide_add(Wide((a.x & 0xffffu) * size, a.y * size), Wide(middle << 16u, middle >> 16u));
    return select(product, wide_negate(product), count < 0);
}

// The whole product.
fn wide_product(a: u32, b: u32) -> Wide {
    let low = wide_times(Wide(a, 0u), i32(b & 0xffffu));
    let high = wide_times(Wide(a, 0u), i32(b >> 16u));
    return wide_add(low, Wide(high.x << 16u, (high.y << 16u) | (high.x >> 16u)));
}
