//! The null vectors of a run of index sets. They all lie in the null plane of the run's prefix.

use lrqo_shaders::MAX_PREFIX;

use crate::scoring::cpu::LANES;
use crate::search::enumerate::arrangement::Arrangement;
use crate::search::enumerate::index_sets::NumberedRun;

const MAX_DIMENSION: usize = MAX_PREFIX + 2;
/// The longest run that is expanded at once.
pub(super) const LONGEST_RUN: usize = 256;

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
    components: Vec<Vec<f32>>,
    k: usize,
    plane: [Vector; 2],
    /// Each set's null vector in the basis `plane`.
    blends: [[f32; LONGEST_RUN]; 2],
    feasible: [u16; LONGEST_RUN],
}

impl NullVectors {
    pub fn new(arrangement: &Arrangement, k: usize) -> Self {
        let component =
            |d: usize| (0..arrangement.row_count()).map(|row| arrangement.normals.row(row)[d]).collect();
        Self {
            components: (0..arrangement.dimension()).map(component).collect(),
            k,
            plane: Default::default(),
            blends: [[0.0; LONGEST_RUN]; 2],
            feasible: [0; LONGEST_RUN],
        }
    }

    pub fn components(&self) -> &[Vec<f32>] {
        &self.components
    }

    /// `None` if no direction is feasible. The prefix must hold the anchor.
    pub fn line(&self, run: &NumberedRun) -> Option<Line> {
        let prefix = &self.prefix::<MAX_DIMENSION>(run)[..self.components.len() - 2];
        let [a, b] = null_plane(prefix);
        // The origin faces the anchor's ray squarely, so the whole line is on the anchor's own half.
        let anchor = &prefix[2 * run.doubles];
        let (s, t) = if self.k == 2 {
            (1.0, 0.0)
        } else {
            (-inner(anchor, &times_i(&a)), -inner(anchor, &times_i(&b)))
        };
        let blend = |s: f32, t: f32| std::array::from_fn(|axis| s * a[axis] + t * b[axis]);
        let (origin, heading) = (blend(s, t), blend(-t, s));
        let mut line = Line {
            vectors: [origin, heading, times_i(&origin), times_i(&heading)],
            start: f32::MIN,
            end: f32::MAX,
        };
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
    fn prefix<const D: usize>(&self, run: &NumberedRun) -> [[f32; D]; D] {
        let mut prefix = [[0.0; D]; D];
        for (row, &index) in prefix.iter_mut().zip(&run.run.prefix[..self.components.len() - 2]) {
            row.iter_mut()
                .zip(&self.components)
                .for_each(|(entry, component)| *entry = component[index as usize]);
        }
        prefix
    }

    /// Finds the null vectors, and returns how many sets are feasible.
    #[inline(always)]
    pub fn expand(&mut self, run: &NumberedRun) -> usize {
        match self.components.len() {
            2 => self.expand_sized::<2>(run),
            3..=4 => self.expand_sized::<4>(run),
            5..=6 => self.expand_sized::<6>(run),
            7..=8 => self.expand_sized::<8>(run),
            _ => self.expand_sized::<MAX_DIMENSION>(run),
        }
    }

    /// The offset in its run of the `nth` feasible set, and its null vector.
    #[inline(always)]
    pub fn get(&self, nth: usize) -> (usize, impl Iterator<Item = f32>) {
        let offset = usize::from(self.feasible[nth]);
        let (s, t) = (self.blends[0][offset], self.blends[1][offset]);
        (offset, self.plane[0].iter().zip(&self.plane[1]).map(move |(a, b)| a * s + b * t))
    }

    #[inline(always)]
    fn expand_sized<const D: usize>(&mut self, run: &NumberedRun) -> usize {
        let prefix = &self.prefix::<D>(run)[..self.components.len() - 2];
        let [a, b] = null_plane(prefix);
        let (turned_a, turned_b) = (times_i(&a), times_i(&b));
        self.plane[0][..D].copy_from_slice(&a);
        self.plane[1][..D].copy_from_slice(&b);

        // For even K the anchor alone decides, since both halves of a line are boundaries.
        let (count, is_odd) = (run.run.count as usize, self.k % 2 == 1);
        let singles = &prefix[2 * run.doubles..];
        let singles = if is_odd { singles } else { &singles[..singles.len().min(1)] };
        let counts_last = is_odd || singles.is_empty();
        let mut rays = [[0.0; 2]; D];
        for (ray, row) in rays.iter_mut().zip(singles) {
            *ray = [inner(row, &turned_a), inner(row, &turned_b)];
        }

        let mut found = 0;
        for first in (0..count).step_by(LANES) {
            let [mut s, mut t, mut ray_s, mut ray_t] = [[0.0f32; LANES]; 4];
            for (d, component) in self.components.iter().enumerate().take(D) {
                let (rest, mut entries) = (&component[run.last_row(first)..], [0.0; LANES]);
                match rest.first_chunk().filter(|_| run.stride == 1) {
                    Some(chunk) => entries = *chunk,
                    None => entries
                        .iter_mut()
                        .zip(rest.iter().step_by(run.stride))
                        .for_each(|(slot, &entry)| *slot = entry),
                }
                for lane in 0..LANES {
                    s[lane] += entries[lane] * b[d];
                    t[lane] -= entries[lane] * a[d];
                    ray_s[lane] += entries[lane] * turned_a[d];
                    ray_t[lane] += entries[lane] * turned_b[d];
                }
            }
            // A side is negative where the coordinate lies on the boundary's own half of the line.
            let mut own_halves = [0u32; LANES];
            for lane in 0..LANES {
                own_halves[lane] =
                    u32::from(counts_last & (ray_s[lane] * s[lane] + ray_t[lane] * t[lane] < 0.0));
            }
            for [along_a, along_b] in &rays[..singles.len()] {
                for lane in 0..LANES {
                    own_halves[lane] += u32::from(along_a * s[lane] + along_b * t[lane] < 0.0);
                }
            }
            for lane in 0..LANES {
                let sign = if (own_halves[lane] == 0) & (self.k > 2) { -1.0 } else { 1.0 };
                (s[lane], t[lane]) = (s[lane] * sign, t[lane] * sign);
            }
            self.blends[0][first..first + LANES].copy_from_slice(&s);
            self.blends[1][first..first + LANES].copy_from_slice(&t);
            let all = singles.len() as u32 + u32::from(counts_last);
            for (offset, own) in (first..count).zip(own_halves) {
                self.feasible[found % LONGEST_RUN] = offset as u16;
                found += usize::from((own == 0) | (own == all));
            }
        }
        found
    }
}

/// Gram-Schmidt, twice over for stability, continued with the axes that the rows cover least.
#[inline(always)]
fn null_plane<const D: usize>(prefix: &[[f32; D]]) -> [[f32; D]; 2] {
    let dimension = prefix.len() + 2;
    let mut basis = [[0.0; D]; D];
    let mut covered = [0.0f32; D];
    for d in 0..dimension {
        let mut vector = [0.0; D];
        match prefix.get(d) {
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
    [basis[dimension - 2], basis[dimension - 1]]
}

#[inline(always)]
fn inner<const D: usize>(a: &[f32; D], b: &[f32; D]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline(always)]
fn times_i<const D: usize>(a: &[f32; D]) -> [f32; D] {
    std::array::from_fn(|axis| if axis % 2 == 0 { -a[axis + 1] } else { a[axis - 1] })
}
