//! The null vectors of a run of index sets. They all lie in the null plane of the run's prefix.
//!
//! Consecutive prefixes differ in their last row alone, so their planes lie in one space of three dimensions. Ṽ is
//! projected into that space once, which leaves little to do for each run.

use lrqo_shaders::MAX_PREFIX;
use pulp::Simd;

use crate::math::{part, part_mut};
use crate::scoring::cpu::{Floats, LANES};
use crate::search::enumerate::arrangement::Arrangement;
use crate::search::enumerate::index_sets::Run;

const MAX_DIMENSION: usize = MAX_PREFIX + 2;
/// Each lane's bit, as a float, so that a sum over the lanes gives a mask.
const LANE_BITS: Floats = {
    let (mut bits, mut lane) = ([0.0; LANES], 0);
    while lane < LANES {
        (bits[lane], lane) = ((1 << lane) as f32, lane + 1);
    }
    Floats(bits)
};
/// Adding this to a small whole number leaves it in a float's low bits.
const ONLY_INTEGERS: f32 = (1 << 23) as f32;
/// The groups whose masks fill a `u64`.
const AT_ONCE: usize = 64 / LANES;

type Vector = [f32; MAX_DIMENSION];

/// The feasible directions of a prefix: origin + place · heading, for places from `start` to `end`.
pub(super) struct Line {
    /// The origin and the heading, then each times i.
    pub vectors: [Vector; 4],
    pub start: f32,
    pub end: f32,
}

impl Line {
    pub fn direction(&self, place: f32) -> impl Iterator<Item = f32> {
        self.vectors[0].iter().zip(&self.vectors[1]).map(move |(origin, heading)| origin + place * heading)
    }
}

pub(super) struct NullVectors {
    /// Ṽ by component, so that a run reads consecutive memory.
    components: Vec<Vec<Floats>>,
    k: usize,
    space: Space,
    /// The latest run's null plane.
    plane: [Vector; 2],
    /// Its feasible sets: the offset in the run, and the null vector in the plane's axes.
    feasible: Vec<(u32, [f32; 2])>,
}

/// The null space of the first rows of a prefix.
#[derive(Default)]
struct Space {
    rows: Option<Vec<u32>>,
    /// The last is zero if the rows are the whole prefix.
    axes: [Vector; 3],
    /// The rays of those rows: their products with each axis times i.
    rays: [[f32; 3]; MAX_PREFIX],
    /// For the rows of Ṽ that have been needed so far, in groups: their products with each axis, and then their rays.
    groups: Vec<[Floats; 6]>,
}

impl NullVectors {
    pub fn new(arrangement: &Arrangement, k: usize) -> Self {
        let component = |d: usize| {
            let mut groups = vec![Floats::default(); arrangement.row_count().div_ceil(LANES)];
            (0..arrangement.row_count())
                .for_each(|row| groups[row / LANES].0[row % LANES] = arrangement.normals.row(row)[d]);
            groups
        };
        let components = (0..arrangement.dimension()).map(component).collect();
        Self { components, k, space: Space::default(), plane: Default::default(), feasible: Vec::new() }
    }

    pub fn components(&self) -> impl Iterator<Item = &[f32]> {
        self.components.iter().map(|groups| bytemuck::cast_slice(groups))
    }

    /// `None` if no direction is feasible. The prefix must hold the anchor.
    pub fn line(&self, run: &Run) -> Option<Line> {
        let prefix = &self.prefix::<MAX_DIMENSION>(run)[..self.components.len() - 2];
        let [a, b, _] = null_space(prefix, self.components.len());
        // The origin faces the anchor's ray squarely, so the whole line is on the anchor's own half.
        let anchor = &prefix[2 * run.doubles];
        let facing = |axis: &Vector| -inner(anchor, &times_i(axis));
        let (s, t) = if self.k == 2 { (1.0, 0.0) } else { (facing(&a), facing(&b)) };
        let blend = |s: f32, t: f32| std::array::from_fn(|axis| s * a[axis] + t * b[axis]);
        let (origin, heading) = (blend(s, t), blend(-t, s));
        let vectors = [origin, heading, times_i(&origin), times_i(&heading)];
        let mut line = Line { vectors, start: f32::MIN, end: f32::MAX };
        for row in prefix[2 * run.doubles + 1..].iter().filter(|_| self.k % 2 == 1) {
            let (offset, slope) = (inner(row, &line.vectors[2]), inner(row, &line.vectors[3]));
            if slope > 0.0 {
                line.end = line.end.min(-offset / slope)
            } else {
                line.start = line.start.max(offset / slope.abs())
            }
        }
        (line.start < line.end).then_some(line)
    }

    #[inline(always)]
    fn prefix<const D: usize>(&self, run: &Run) -> [[f32; D]; D] {
        let mut prefix = [[0.0; D]; D];
        for (row, &index) in prefix.iter_mut().zip(&run.prefix[..self.components.len() - 2]) {
            row.iter_mut()
                .zip(self.components())
                .for_each(|(entry, component)| *entry = component[index as usize]);
        }
        prefix
    }

    /// Moves to the null space of the first `count` rows of the run's prefix.
    #[inline(never)]
    fn enter<const D: usize>(&mut self, run: &Run, count: usize) {
        let rows = &self.prefix::<D>(run)[..count];
        let axes = null_space(rows, self.components.len());
        for (own, axis) in self.space.axes.iter_mut().zip(&axes) {
            own[..D].copy_from_slice(axis);
        }
        for (ray, row) in self.space.rays.iter_mut().zip(rows) {
            *ray = axes.map(|axis| inner(row, &times_i(&axis)));
        }
        self.space.groups.clear();
        let rows = self.space.rows.get_or_insert_default();
        rows.clear();
        rows.extend(&run.prefix[..count]);
    }

    #[inline(always)]
    fn project_up_to<S: Simd>(&mut self, simd: S, last_row: usize) {
        let Space { axes, groups, .. } = &mut self.space;
        for first in (groups.len() * LANES..last_row + 1).step_by(LANES) {
            let mut group = [Floats::default(); 6];
            for index in 0..LANES / S::F32_LANES {
                let mut sums = [simd.splat_f32s(0.0); 6];
                for (d, component) in self.components.iter().enumerate() {
                    let entries = part(&component[first / LANES], index);
                    for (nth, axis) in axes.iter().enumerate() {
                        let turned = if d % 2 == 0 { -axis[d + 1] } else { axis[d - 1] };
                        sums[nth] = simd.mul_add_e_f32s(entries, simd.splat_f32s(axis[d]), sums[nth]);
                        sums[nth + 3] = simd.mul_add_e_f32s(entries, simd.splat_f32s(turned), sums[nth + 3]);
                    }
                }
                group.iter_mut().zip(sums).for_each(|(lanes, sum)| *part_mut(lanes, index) = sum);
            }
            groups.push(group);
        }
    }

    /// The offset in its run of the `nth` feasible set, and its null vector.
    #[inline(always)]
    pub fn get(&self, nth: usize) -> (usize, impl Iterator<Item = f32>) {
        let (offset, [s, t]) = self.feasible[nth];
        (offset as usize, self.plane[0].iter().zip(&self.plane[1]).map(move |(a, b)| a * s + b * t))
    }

    /// Finds the null vectors, and returns how many sets are feasible.
    #[inline(always)]
    pub fn expand<S: Simd>(&mut self, simd: S, run: &Run) -> usize {
        let (length, first_single, is_odd) = (self.components.len() - 2, 2 * run.doubles, self.k % 2 == 1);
        // At even K every set is feasible, so a run is long enough to pay for a space of its own.
        let shared = length - usize::from(is_odd && length > first_single);
        if !self.space.rows.as_ref().is_some_and(|rows| rows.iter().eq(&run.prefix[..shared])) {
            match self.components.len() {
                ..=4 => self.enter::<4>(run, shared),
                5..=6 => self.enter::<6>(run, shared),
                7..=8 => self.enter::<8>(run, shared),
                _ => self.enter::<MAX_DIMENSION>(run, shared),
            }
        }
        let mut plane = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
        let (last, own_row) = (run.last_row(run.count as usize - 1), run.prefix[..length].get(shared));
        self.project_up_to(simd, own_row.map_or(last, |&row| last.max(row as usize)));
        if let Some(&row) = own_row {
            let (group, lane) = (&self.space.groups[row as usize / LANES], row as usize % LANES);
            plane = plane_across([group[0].0[lane], group[1].0[lane], group[2].0[lane]]);
            self.space.rays[shared] = [group[3].0[lane], group[4].0[lane], group[5].0[lane]];
        }

        // For even K the anchor alone decides, since both halves of a line are boundaries.
        let singles =
            &self.space.rays[first_single..if is_odd { length } else { length.min(first_single + 1) }];
        let mut rays = [[0.0; 2]; MAX_PREFIX];
        for (in_plane, ray) in rays.iter_mut().zip(singles) {
            *in_plane = [inner(ray, &plane[0]), inner(ray, &plane[1])];
        }
        let rays = &rays[..singles.len()];
        self.feasible.clear();
        // Literal lengths keep the rays in registers.
        match rays.len() {
            2 => self.keep_the_feasible(simd, run, (&plane, &rays[..2]), true),
            4 if is_open(&rays[..4]) => self.keep_the_feasible(simd, run, (&plane, &rays[..4]), true),
            4 => return 0,
            count => self.keep_the_feasible(simd, run, (&plane, rays), is_odd || count == 0),
        }
        let [x, y, z] = &self.space.axes;
        for (vector, blend) in self.plane.iter_mut().zip(plane) {
            (0..MAX_DIMENSION).for_each(|d| vector[d] = x[d] * blend[0] + y[d] * blend[1] + z[d] * blend[2]);
        }
        self.feasible.len()
    }

    /// A set is feasible if its rays all lie on one side of its null vector. A side is negative where the coordinate
    /// lies on the boundary's own half of the line. With `counts_last`, the last row's ray is one of them.
    #[inline(always)]
    fn keep_the_feasible<S: Simd>(
        &mut self,
        simd: S,
        run: &Run,
        ([a, b], rays): (&[[f32; 3]; 2], &[[f32; 2]]),
        counts_last: bool,
    ) {
        let (first, last) = (run.first as usize, run.last_row(run.count as usize - 1));
        let (zero, one, sign) = (simd.splat_f32s(0.0), simd.splat_f32s(1.0), simd.splat_f32s(-0.0));
        let (ignored, may_flip) =
            (if counts_last { zero } else { sign }, if self.k > 2 { sign } else { zero });
        let mut blends = [[Floats::default(); AT_ONCE]; 2];
        // The branches on the masks come after several groups, since each is a surprise to the processor.
        for (start, groups) in (first / LANES * LANES..)
            .step_by(AT_ONCE * LANES)
            .zip(self.space.groups[first / LANES..last / LANES + 1].chunks(AT_ONCE))
        {
            let mut feasible = 0u64;
            for (nth, group) in groups.iter().enumerate() {
                let mut bits = zero;
                for index in 0..LANES / S::F32_LANES {
                    let (normal, own_ray) = (&group[..3], &group[3..]);
                    let (s, t) =
                        (along(simd, normal, index, b), simd.neg_f32s(along(simd, normal, index, a)));
                    let own = simd.mul_add_e_f32s(
                        along(simd, own_ray, index, a),
                        s,
                        simd.mul_f32s(along(simd, own_ray, index, b), t),
                    );
                    // Only the signs of these two count.
                    let mut all = simd.or_f32s(own, ignored);
                    let mut any = simd.xor_f32s(all, ignored);
                    for ray in rays {
                        let side = simd.mul_add_e_f32s(
                            simd.splat_f32s(ray[0]),
                            s,
                            simd.mul_f32s(simd.splat_f32s(ray[1]), t),
                        );
                        (all, any) = (simd.and_f32s(all, side), simd.or_f32s(any, side));
                    }
                    let flip = simd.xor_f32s(simd.and_f32s(any, may_flip), may_flip);
                    (*part_mut(&mut blends[0][nth], index), *part_mut(&mut blends[1][nth], index)) =
                        (simd.xor_f32s(s, flip), simd.xor_f32s(t, flip));
                    let agreement = simd.or_f32s(simd.and_f32s(simd.xor_f32s(all, any), sign), one);
                    bits = simd.add_f32s(
                        bits,
                        simd.select_f32s(simd.less_than_f32s(zero, agreement), part(&LANE_BITS, index), zero),
                    );
                }
                feasible |=
                    u64::from((simd.reduce_sum_f32s(bits) + ONLY_INTEGERS).to_bits() as u16) << (nth * LANES);
            }
            feasible &= u64::MAX << first.saturating_sub(start) & u64::MAX >> (63 - (last - start).min(63));
            while feasible != 0 {
                let lane = feasible.trailing_zeros() as usize % (AT_ONCE * LANES);
                feasible &= feasible - 1;
                let (rows, blend) =
                    (start + lane - first, [0, 1].map(|axis| blends[axis][lane / LANES].0[lane % LANES]));
                match run.stride {
                    1 => self.feasible.push((rows as u32, blend)),
                    stride if rows.is_multiple_of(stride) => {
                        self.feasible.push(((rows / stride) as u32, blend))
                    }
                    _ => {}
                }
            }
        }
    }
}

/// Whether the rays fit in a half-plane, as they do if all the others lie to the left of one. If not, no set is feasible.
#[inline(always)]
fn is_open(rays: &[[f32; 2]]) -> bool {
    let is_rightmost = |a: &[f32; 2]| rays.iter().fold(true, |all, b| all & (a[0] * b[1] >= a[1] * b[0]));
    rays.iter().fold(false, |any, ray| any | is_rightmost(ray))
}

/// The products of some lanes' vectors with `axis`.
#[inline(always)]
fn along<S: Simd>(simd: S, vectors: &[Floats], index: usize, axis: &[f32; 3]) -> S::f32s {
    let first = simd.mul_f32s(part(&vectors[0], index), simd.splat_f32s(axis[0]));
    let second = simd.mul_add_e_f32s(part(&vectors[1], index), simd.splat_f32s(axis[1]), first);
    simd.mul_add_e_f32s(part(&vectors[2], index), simd.splat_f32s(axis[2]), second)
}

/// An orthonormal basis of the plane across `normal`, by the formula of Duff and others (2017).
#[inline(always)]
fn plane_across(normal: [f32; 3]) -> [[f32; 3]; 2] {
    let scale = inner(&normal, &normal).max(1e-30).sqrt().recip();
    let [x, y, z] = normal.map(|component| component * scale);
    let sign = 1f32.copysign(z);
    let bend = -1.0 / (sign + z);
    [[1.0 + sign * x * x * bend, sign * x * y * bend, -sign * x], [x * y * bend, sign + y * y * bend, -y]]
}

/// Up to three orthonormal vectors across the rows. It is Gram-Schmidt, twice over for stability, continued with the
/// axes that the rows cover least.
#[inline(always)]
fn null_space<const D: usize>(rows: &[[f32; D]], dimension: usize) -> [[f32; D]; 3] {
    let mut basis = [[0.0; D]; D];
    let mut covered = [0.0f32; D];
    for d in 0..dimension {
        let mut vector = [0.0; D];
        match rows.get(d) {
            Some(row) => vector = *row,
            None => {
                vector[(1..dimension)
                    .fold(0, |least, axis| if covered[axis] < covered[least] { axis } else { least })] = 1.0
            }
        }
        for _ in 0..2 {
            // The overlaps all come from the same vector, so that none waits for another.
            let before = vector;
            for unit in &basis[..d] {
                let overlap = inner(&before, unit);
                for axis in 0..D {
                    vector[axis] -= overlap * unit[axis];
                }
            }
        }
        let scale = inner(&vector, &vector).max(1e-30).sqrt().recip();
        for axis in 0..D {
            basis[d][axis] = vector[axis] * scale;
            covered[axis] += basis[d][axis] * basis[d][axis];
        }
    }
    std::array::from_fn(|nth| basis[..dimension].get(rows.len() + nth).copied().unwrap_or([0.0; D]))
}

#[inline(always)]
fn inner<const D: usize>(a: &[f32; D], b: &[f32; D]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline(always)]
fn times_i<const D: usize>(a: &[f32; D]) -> [f32; D] {
    std::array::from_fn(|axis| if axis % 2 == 0 { -a[axis + 1] } else { a[axis - 1] })
}
