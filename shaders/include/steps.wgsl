// A sweep of annealing is a series of steps, each with random numbers of its own.
{% include "batch.wgsl" %}

// What one dispatch moves: strips of consecutive vertices, with no edge between two strips.
struct Step {
    first: u32,
    strips: u32,
    length: u32,
    clock: u32,
    next_clock: u32,
}

@group(0) @binding(4) var<uniform> step: Step;
// For each step, how many ran before it. Each sets the next one's.
{{ array(6, "clocks", "u32") }}

// The number of this step. Its first invocation sets that of the next.
fn tick(item: u32) -> u32 {
    let clock = clocks_at(step.clock);
    if item == 0u {
        set_clocks(step.next_clock, clock + 1u);
    }
    return clock;
}

fn scramble(value: u32) -> u32 {
    let once = (value ^ (value >> 16u)) * 0x7feb352du;
    let twice = (once ^ (once >> 15u)) * 0x846ca68bu;
    return twice ^ (twice >> 16u);
}
