// One Metropolis step for each vertex of a strip, in the replicas of a word. They share two random draws, and a
// random mask says which of the two each takes.
{% include "bit_slices.wgsl" %}

// Bit `b` of `first` in the replicas of the mask, and of `second` in the others.
fn spread(first: u32, second: u32, mask: Word, b: u32) -> Word {
    return Word(everywhere(second, b)) ^ (mask & Word(everywhere(first ^ second, b)));
}

fn everywhere(value: u32, b: u32) -> u32 {
    return bitcast<u32>(bitcast<i32>(value << (31u - b)) >> 31u);
}

fn mask_of(random: u32) -> Word {
    return Word(random, ~random, random ^ (random << 7u), random ^ (random >> 9u));
}

fn proposal(own: Label, random: u32) -> Label {
    {% if k == 2 %}
    return Label(~own[0]);
    {% else %}
    let mask = mask_of(more_bits(random));
    let turns = {% if k == 3 %}vec2u(1u, 2u){% else %}vec2u(turn_of(random), turn_of(random >> 16u)){% endif %};
    // The label plus the turn, and the same less K, which is the answer unless it is negative.
    var carry = Word();
    var borrow = Word();
    {% for b in range(bits) %}
    var sum{{ b }} = own[{{ b }}];
    carry = add_two(&sum{{ b }}, spread(turns.x, turns.y, mask, {{ b }}u), carry);
    let less{{ b }} = {% if k // 2 ** b % 2 %}~{% endif %}(sum{{ b }} ^ borrow);
    borrow = ~sum{{ b }} {% if k // 2 ** b % 2 %}|{% else %}&{% endif %} borrow;
    {% endfor %}
    let wraps = {% if k == 2 ** bits %}Word(){% else %}carry | ~borrow{% endif %};
    return Label({% for b in range(bits) %}(less{{ b }} & wraps) | (sum{{ b }} & ~wraps),{% endfor %});
    {% endif %}
}

// That a move may have, at a vertex of this total weight.
fn largest_sum(total: u32, random: u32) -> u32 {
    let allowed = (variate(random) * params.temperature) >> 16u;
    return min((total + allowed) / {{ 2 if k == 2 else 1 }}u, {{ 2 ** sum_bits - 1 }}u);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let word = word_of(item);
    let strip = item >> params.word_bits;
    if strip >= step.strips {
        return;
    }
    let clock = tick(item);
    let first = step.first + strip * step.length;
    var steps = 0u;
    for (var vertex = first; vertex < first + step.length; vertex++) {
        let row = rows_at(vertex);
        let own = label_at(vertex, word);
        let random = random_bits(clock, vertex, word);
        let next = proposal(own, more_bits(~random));

        // The loss is the weight that is satisfied now, plus that which is not after the move, less the total.
        // At K = 2 the first two are equal, so one is counted.
        var sum = Sum();
        for (var index = row.x; index < row.y; index++) {
            let group = edges_at(index);
            {% for e in "xyzw" %}
            let {{ e }} = label_at(other_end(group.{{ e }}), word);
            {% endfor %}
            sum = add_four(doubled_for(group, sum), {% for e in "xyzw" %}is_satisfied(group.{{ e }}, {{ e }}, own),{% endfor %});
            {% if k > 2 %}
            sum = add_four(sum, {% for e in "xyzw" %}~is_satisfied(group.{{ e }}, {{ e }}, next),{% endfor %});
            {% endif %}
        }
        let most = vec2u(largest_sum(row.z, random), largest_sum(row.z, random >> 16u));
        let mask = mask_of(more_bits(random));
        var is_above = Word();
        {% for b in range(sum_bits) %}
        let clear{{ b }} = ~spread(most.x, most.y, mask, {{ b }}u);
        is_above = (sum.bit{{ b }} & clear{{ b }}) | (is_above & (sum.bit{{ b }} | clear{{ b }}));
        {% endfor %}
        // The row ends in a zero. Without the `max`, lavapipe works out the word again for each lane that it stores.
        {% for b in range(bits) %}
        set_labels(label_index(vertex, {{ b }}u, word), max(next[{{ b }}] ^ ((own[{{ b }}] ^ next[{{ b }}]) & is_above), Word(row.w)));
        {% endfor %}
        steps++;
    }
    check_steps(steps, step.length);
}
