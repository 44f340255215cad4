//! The cones of a region's sixteen parts, and which of them may still hold the optimum.

use bytemuck::cast;
use pulp::Simd;

use super::face::Face;
use super::lanes::{LANES, Lanes};
use super::table::{HALVINGS, Table, upper_parts};
use crate::math::vectorized_for;
use crate::search::bound::region::{Direction, MAX_DIMENSION};

/// Covers f32's rounding of a cone whose angle is at most 45°, which is below 1.3e-5.
const MARGIN: f32 = 1.0 + 2e-5;

/// What the parts of all the regions at one depth share.
pub(super) struct Parts {
    table: Table,
    /// For each axis, how far each part's centre is from its parent's.
    offsets: [Lanes; MAX_DIMENSION],
    half_widths: [f32; MAX_DIMENSION],
}

/// With u a part's centre, the optimum is at most `support`·`widening` if its direction lies in that part.
#[derive(Default)]
pub(crate) struct Bounds {
    /// A bit for each part that may beat the best.
    pub open: u32,
    /// At least h(u)² / ‖u‖².
    pub support: [f32; LANES],
    /// At least 1 + tan² of the angle of the part's cone.
    pub widening: [f32; LANES],
}

impl Parts {
    #[cold]
    pub fn new<S: Simd>(simd: S, face: &Face, depth: usize) -> Self {
        let mut offsets = [[0.0f32; LANES]; MAX_DIMENSION];
        for (nth, level) in face.levels[depth..][..HALVINGS].iter().enumerate() {
            for (offset, is_upper) in offsets[level.split.axis].iter_mut().zip(upper_parts(nth).0) {
                *offset += level.split.step(is_upper != 0) as f32;
            }
        }
        Self {
            table: vectorized_for(
                simd,
                #[inline(always)]
                || Table::new(simd, face, depth),
            ),
            offsets: offsets.map(cast),
            half_widths: face.levels[depth + HALVINGS].region.half_widths.map(|width| width as f32),
        }
    }

    #[inline(always)]
    fn components<S: Simd>(&self, simd: S, centre: &[f32; MAX_DIMENSION], axis: usize) -> Lanes {
        Lanes::splat_float(centre[axis]).floats_plus(simd, self.offsets[axis])
    }

    /// A bit for each part that holds a direction whose largest entry is this face's.
    #[inline(always)]
    fn on_the_face<S: Simd>(
        &self,
        simd: S,
        centre: &[f32; MAX_DIMENSION],
        dimension: usize,
        lead: usize,
    ) -> u32 {
        let (zero, mut most) = (Lanes::default(), Lanes::default());
        for entry in 0..dimension / 2 {
            let mut least = zero;
            for axis in [2 * entry, 2 * entry + 1] {
                let size = self.components(simd, centre, axis).sizes(simd);
                let nearest = size
                    .floats_minus(simd, Lanes::splat_float(self.half_widths[axis]))
                    .floats_max(simd, zero);
                least = least.plus_product(simd, nearest, nearest);
            }
            most = most.floats_max(simd, least);
        }
        let farthest = self
            .components(simd, centre, lead)
            .sizes(simd)
            .floats_plus(simd, Lanes::splat_float(self.half_widths[lead]));
        let largest = Lanes::splat_float(1.0).plus_product(simd, farthest, farthest);
        most.is_below(simd, largest.floats_times(simd, Lanes::splat_float(MARGIN))).bits(simd)
    }
}

impl Face {
    /// Bounds the parts of the region at `depth` that has this centre and these terms, by the formulas of `Region`.
    #[inline(always)]
    pub fn bound_parts<S: Simd>(
        &self,
        simd: S,
        (depth, centre, terms): (usize, &Direction, &[Lanes]),
        best: f64,
        scratch: &mut [Lanes],
    ) -> Bounds {
        let (parts, below) = (self.parts(simd, depth), &self.levels[depth + HALVINGS]);
        let (table, centre) = (&parts.table, centre.map(|component| component as f32));
        let dimension = below.region.dimension().min(MAX_DIMENSION);
        let on_the_face = match below.region.lead_axis() {
            Some(lead) => parts.on_the_face(simd, &centre, dimension, lead),
            None => u32::MAX,
        };
        if on_the_face == 0 {
            return Bounds::default();
        }

        // A literal count lets the compiler unroll the terms.
        let totals = match self.terms_a_piece {
            1 => table.sum_single_terms(simd, terms, scratch),
            2 => table.sum_several_terms(simd, terms, 2, scratch),
            3 => table.sum_several_terms(simd, terms, 3, scratch),
            4 => table.sum_several_terms(simd, terms, 4, scratch),
            count => table.sum_several_terms(simd, terms, count, scratch),
        };
        let [mut length, mut lean] = [Lanes::default(); 2];
        let unit = Lanes::splat_float((self.unit * f64::from(1 << table.shift)) as f32);
        let mut linear = Lanes::splat_float(self.slack);
        for axis in 0..dimension {
            let component = parts.components(simd, &centre, axis);
            length = length.plus_product(simd, component, component);
            lean =
                lean.plus_product(simd, component.sizes(simd), Lanes::splat_float(parts.half_widths[axis]));
            linear = linear.plus_product(simd, component, Lanes::splat_float(self.linear[axis]));
        }
        let h = linear.plus_product(simd, totals.map(|total| (total as f32).to_bits() as i32), unit);
        let h = h.floats_max(simd, Lanes::default());
        let diagonal = Lanes::splat_float(below.diagonal_squared as f32);
        let lean = lean.floats_min(simd, diagonal);
        let along = length.floats_minus(simd, lean);
        let corner = along.floats_plus(simd, diagonal.floats_minus(simd, lean));
        let widening = corner.floats_times(simd, length).floats_times(simd, Lanes::splat_float(MARGIN));
        let widening = widening.floats_over(simd, along.floats_times(simd, along));
        // Beyond 45° the margin may not hold, so such a cone counts as unbounded.
        let is_wide = length.is_below(simd, diagonal.floats_plus(simd, diagonal));
        let widening = widening
            .and(simd, is_wide.map(|lane| !lane))
            .or(simd, is_wide.and(simd, Lanes::splat_float(f32::MAX)));
        let support = h.floats_times(simd, h).floats_over(simd, length);
        let may_win = Lanes::splat_float(best as f32).is_below(simd, support.floats_times(simd, widening));
        Bounds {
            open: on_the_face & may_win.bits(simd),
            support: support.floats(),
            widening: widening.floats(),
        }
    }
}
