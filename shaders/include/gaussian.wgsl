// The host's random streams, word for word, so that a draw is the same on every device up to f32's rounding.
// SplitMix64 seeds xoshiro256++, and a ziggurat of 256 layers makes its words normal.
struct Random {
    a: Wide,
    b: Wide,
    c: Wide,
    d: Wide,
}

var<private> random: Random;

// For each layer, its width and the next one's, and the density at both.
{{ array(9, "ziggurat", "vec4f") }}

const GOLDEN = Wide(0x7f4a7c15u, 0x9e3779b9u);

fn wide_multiply(a: Wide, b: Wide) -> Wide {
    return wide_product(a.x, b.x) + Wide(0u, a.x * b.y + a.y * b.x);
}

// Both take from 1 to 31 bits.
fn shifted_down(a: Wide, bits: u32) -> Wide {
    return Wide((a.x >> bits) | (a.y << (32u - bits)), a.y >> bits);
}

fn rotated_up(a: Wide, bits: u32) -> Wide {
    return (a << vec2u(bits)) | (a.yx >> vec2u(32u - bits));
}

fn split_mix(state: Wide) -> Wide {
    var value = wide_add(state, GOLDEN);
    value = wide_multiply(value ^ shifted_down(value, 30u), Wide(0x1ce4e5b9u, 0xbf58476du));
    value = wide_multiply(value ^ shifted_down(value, 27u), Wide(0x133111ebu, 0x94d049bbu));
    return value ^ shifted_down(value, 31u);
}

fn start_stream(key: Wide, counter: Wide) {
    let seed = split_mix(key ^ counter);
    random = Random({% for nth in range(4) %}split_mix(wide_add(seed, wide_times(GOLDEN, {{ nth }}))),{% endfor %});
}

fn next_word() -> Wide {
    let word = wide_add(rotated_up(wide_add(random.a, random.d), 23u), random.a);
    let c = random.c ^ random.a;
    let d = random.d ^ random.b;
    let shifted = rotated_up(random.b, 17u) & Wide(0xfffe0000u, 0xffffffffu);
    random = Random(random.a ^ d, random.b ^ c, c ^ shifted, rotated_up(d.yx, 13u));
    return word;
}

// Above 0, and at most 1.
fn next_share() -> f32 {
    return (f32(next_word().y) + 0.5) / 4294967296.0;
}

// From 0 to `count` - 1. A second word settles the rare first one that lies between two values.
fn next_below(count: u32) -> u32 {
    let product = wide_product(next_word().y, count);
    if product.x > 0u - count {
        return wide_add(product, Wide(wide_product(next_word().y, count).y, 0u)).y;
    }
    return product.y;
}

fn gaussian() -> f32 {
    var x = 0.0;
    loop {
        let word = next_word();
        let layer = ziggurat_at(word.x & 0xffu);
        x = (f32(bitcast<i32>(word.y ^ 0x80000000u)) + f32(word.x) / 4294967296.0) / 2147483648.0 * layer.x;
        if abs(x) < layer.y {
            break;
        }
        if (word.x & 0xffu) == 0u {
            x = sign(x) * beyond(layer.y);
            break;
        }
        if layer.w + (layer.z - layer.w) * next_share() < exp(-0.5 * x * x) {
            break;
        }
    }
    return x;
}

// Marsaglia's method for the tail.
fn beyond(edge: f32) -> f32 {
    var excess = 0.0;
    loop {
        excess = -log(next_share()) / edge;
        if -2.0 * log(next_share()) >= excess * excess {
            break;
        }
    }
    return edge + excess;
}
