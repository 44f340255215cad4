// The last kernel of every submission.
{% include "batch.wgsl" %}

@compute @workgroup_size(1)
fn main() {
    report.unfinished = atomicLoad(&counters.unfinished);
    report.serial = counters.serial;
}
