// Adds up any number of floats whose total size is at most 1. An f32 sum of equal terms drifts with its length,
// and fast-math would undo a compensated one, so this one is kept in two integers.
struct LongSum {
    coarse: vec2i,
    fine: vec2i,
}

const COARSE_ONE: f32 = {{ fixed_point_one }}.0;
// A coarse step has this many fine ones, which leaves room for 2^17 terms.
const FINE_STEPS: f32 = 16384.0;

fn long_sum_add(sum: LongSum, term: vec2f) -> LongSum {
    let scaled = term * COARSE_ONE;
    let coarse = round(scaled);
    return LongSum(sum.coarse + vec2i(coarse), sum.fine + vec2i(round((scaled - coarse) * FINE_STEPS)));
}

fn long_sum_value(sum: LongSum) -> vec2f {
    return (vec2f(sum.coarse) + vec2f(sum.fine) / FINE_STEPS) / COARSE_ONE;
}
