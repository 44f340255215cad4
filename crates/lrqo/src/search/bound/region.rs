//! Regions that cover all directions, up to a turn by 2π/K.
//!
//! Scale a direction so that its largest entry has real part 1, after turning that entry to within π/K
//! of the real axis. The directions with the same largest entry then fill a box, which is split in halves.

use std::f64::consts::PI;

pub(crate) const MAX_DIMENSION: usize = 16;

pub(crate) type Direction = [f64; MAX_DIMENSION];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Region {
    pub centre: Direction,
    pub half_widths: Direction,
    /// The axis that is held at 1.
    face: u8,
    dimension: u8,
    /// Axes to an entry of the direction: 1 at K = 2, where it is real, else 2.
    parts: u8,
    /// The halvings that lead here from the whole face.
    depth: u16,
}

pub(super) const SIDES: [f64; 2] = [-1.0, 1.0];

/// A region's widest axis, as it was before it was halved.
#[derive(Clone, Copy)]
pub(crate) struct Split {
    pub axis: usize,
    centre: f64,
    half_width: f64,
    depth: u16,
}

impl Split {
    /// From the region's centre to that of its lower or its upper half.
    #[inline(always)]
    pub fn step(&self, is_upper: bool) -> f64 {
        SIDES[usize::from(is_upper)] * self.half_width / 2.0
    }
}

/// A cone that holds a region.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cone {
    /// Of length 1.
    pub axis: Direction,
    /// tan² of the angle from the axis to the cone's side; infinite from a right angle on.
    pub spread: f64,
}

impl Cone {
    pub fn sine(&self) -> f64 {
        (1.0 + self.spread.recip()).recip().sqrt()
    }

    /// The most that the optimum can be if its direction is in this cone, given h at the axis.
    pub fn ceiling(&self, support: f64) -> f64 {
        if self.spread.is_finite() { support * support * (1.0 + self.spread) } else { f64::INFINITY }
    }
}

impl Region {
    pub fn faces(dimension: usize, k: usize) -> Vec<Self> {
        let parts = if k == 2 { 1 } else { 2 };
        let half_sector = PI / k as f64;
        let widen = |width: f64| width * (1.0 + 1e-12);
        let face = |face: usize| {
            let mut region = Self {
                centre: [0.0; MAX_DIMENSION],
                half_widths: [0.0; MAX_DIMENSION],
                face: face as u8,
                dimension: dimension as u8,
                parts: parts as u8,
                depth: 0,
            };
            region.half_widths[..dimension].fill(if k == 2 { 1.0 } else { widen(half_sector.cos().recip()) });
            if k > 2 {
                region.half_widths[face + 1] = widen(half_sector.tan());
            }
            (region.centre[face], region.half_widths[face]) = (1.0, 0.0);
            region
        };
        (0..dimension).step_by(parts).map(face).collect()
    }

    pub fn dimension(&self) -> usize {
        self.dimension.into()
    }

    pub fn depth(&self) -> usize {
        self.depth.into()
    }

    /// Its place among the [`faces`](Self::faces).
    pub fn face_number(&self) -> usize {
        (self.face / self.parts).into()
    }

    pub fn held_axis(&self) -> usize {
        self.face.into()
    }

    /// The imaginary part of the entry whose real part is held, unless the directions are real.
    pub fn lead_axis(&self) -> Option<usize> {
        (self.parts == 2).then_some(self.held_axis() + 1)
    }

    pub fn moved_to(&self, centre: &Direction) -> Self {
        Self { centre: *centre, ..*self }
    }

    /// The halves that still hold a direction whose largest entry is this face's.
    pub fn halves(&self) -> impl Iterator<Item = Self> {
        let split = self.split();
        SIDES.into_iter().filter_map(move |side| {
            let mut half = *self;
            half.go_to(&split, side);
            half.keeps_its_face().then_some(half)
        })
    }

    #[inline(always)]
    pub fn split(&self) -> Split {
        let widths = &self.half_widths[..usize::from(self.dimension)];
        let axis = (1..widths.len())
            .fold(0, |widest, axis| if widths[axis] > widths[widest] { axis } else { widest });
        Split { axis, centre: self.centre[axis], half_width: widths[axis], depth: self.depth }
    }

    /// Becomes one of the [`SIDES`] of the split region, or with `side` 0 that region again.
    #[inline(always)]
    pub fn go_to(&mut self, split: &Split, side: f64) {
        self.centre[split.axis] = split.centre + side * split.half_width / 2.0;
        self.half_widths[split.axis] = split.half_width * (1.0 - side.abs() / 2.0);
        self.depth = split.depth + u16::from(side != 0.0);
    }

    #[inline(always)]
    pub fn keeps_its_face(&self) -> bool {
        let Some(lead) = self.lead_axis() else { return true };
        let largest_lead = 1.0 + (self.centre[lead].abs() + self.half_widths[lead]).powi(2);
        let least = |axis: usize| (self.centre[axis].abs() - self.half_widths[axis]).max(0.0).powi(2);
        (0..usize::from(self.dimension))
            .step_by(2)
            .all(|axis| least(axis) + least(axis + 1) <= largest_lead * (1.0 + 1e-12))
    }

    /// With u the centre, e an offset within the box and p its part along u, the angle to u + e has
    /// tan² = (‖e‖² − p²) / (‖u‖ + p)². That is largest at p = −‖e‖²/‖u‖, or as near to it as the box allows.
    #[inline(always)]
    pub fn cone(&self) -> Cone {
        let (mut length_squared, mut diagonal_squared, mut lean) = (0.0, 0.0, 0.0);
        for (centre, half_width) in self.centre.iter().zip(&self.half_widths).take(self.dimension.into()) {
            length_squared += centre * centre;
            diagonal_squared += half_width * half_width;
            lean += centre.abs() * half_width;
        }
        // `lean` is now −p·‖u‖.
        let lean = f64::min(lean, diagonal_squared);
        let spread = if lean < length_squared {
            (diagonal_squared * length_squared - lean * lean) / (length_squared - lean).powi(2)
        } else {
            f64::INFINITY
        };
        let scale = f64::sqrt(length_squared).recip();
        let mut cone = Cone { axis: self.centre, spread: spread * (1.0 + 1e-9) };
        cone.axis.iter_mut().for_each(|component| *component *= scale);
        cone
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::{complex_gaussian, stream};

    #[test]
    fn every_direction_stays_inside_the_cone_of_some_half() {
        let mut random = stream(0, "regions", 0);
        for trial in 0..300 {
            let (k, rank) = (3 + trial % 5, 1 + trial % 4);
            let mut direction: Vec<Complex64> = (0..rank).map(|_| complex_gaussian(&mut random)).collect();
            let lead =
                (0..rank).max_by(|&a, &b| direction[a].norm().total_cmp(&direction[b].norm())).unwrap();
            let sector = 2.0 * PI / k as f64;
            let turn = Complex64::cis(-(direction[lead].arg() / sector).round() * sector);
            let scale = (direction[lead] * turn).re;
            direction.iter_mut().for_each(|entry| *entry *= turn / scale);
            let point: Vec<f64> = direction.iter().flat_map(|entry| [entry.re, entry.im]).collect();
            let holds = |region: &Region| {
                (0..2 * rank).all(|d| (point[d] - region.centre[d]).abs() <= region.half_widths[d] + 1e-15)
            };

            let mut region = Region::faces(2 * rank, k)[lead];
            for _ in 0..10 * rank {
                let cone = region.cone();
                let along: f64 = point.iter().zip(cone.axis).map(|(a, b)| a * b).sum();
                let length_squared: f64 = point.iter().map(|a| a * a).sum();
                assert!(holds(&region) && cone.ceiling(along) >= length_squared * (1.0 - 1e-14));
                assert!(along > 0.0 || cone.spread.is_infinite());
                let half = region.halves().find(holds);
                region = half.unwrap();
            }
        }
    }
}
