//! Regions as a GPU holds them. All those at one depth of a face have the same shape, so a centre is all that it needs.

use lrqo_shaders::{REGION_HALVINGS, RegionTail};

use super::region::{Direction, Region};
use super::search::squared_length;
use crate::engine::gpu::records;
use crate::scoring::UnitRows;

/// In a region with a smaller squared diagonal, h changes by less than f32 can show.
const LEAST_SQUARED_DIAGONAL: f64 = 1e-6;

pub(crate) struct Shapes {
    dimension: usize,
    /// For each face, a region of each depth.
    regions: Vec<Vec<Region>>,
    /// A region this deep is not split on a GPU.
    pub deepest: usize,
}

impl Shapes {
    pub fn new(dimension: usize, k: usize) -> Self {
        let down_from = |whole: Region| {
            std::iter::successors(Some(whole), |&(mut region)| {
                region.go_to(&region.split(), 1.0);
                Some(region)
            })
        };
        let is_large = |region: &Region| squared_length(&region.half_widths) >= LEAST_SQUARED_DIAGONAL;
        let faces = Region::faces(dimension, k);
        let deepest = down_from(faces[0]).take_while(is_large).count();
        let regions =
            faces.into_iter().map(|whole| down_from(whole).take(deepest + REGION_HALVINGS).collect());
        Self { dimension, regions: regions.collect(), deepest }
    }

    /// What a device counts a face's centres and widths in. They are then short binary fractions.
    fn units(&self, face: usize) -> Direction {
        self.regions[face][0].half_widths.map(|width| if width == 0.0 { 1.0 } else { width })
    }

    fn in_units(&self, face: usize, vector: &Direction) -> Direction {
        let units = self.units(face);
        // The host's own rounding is far below the last digit of any of them.
        std::array::from_fn(|axis| (vector[axis] / units[axis] * 2f64.powi(24)).round() / 2f64.powi(24))
    }

    /// The kernels' `widths`.
    pub fn widths(&self) -> Vec<f32> {
        let rows = self.regions.iter().enumerate().flat_map(|(face, regions)| {
            std::iter::once(self.units(face))
                .chain(regions.iter().map(move |region| self.in_units(face, &region.half_widths)))
        });
        UnitRows::new(self.dimension, rows.map(|row| row.into_iter().take(self.dimension))).entries
    }

    pub fn encode(&self, search: usize, region: &Region, bytes: &mut Vec<u8>) {
        let face = region.face_number();
        let centre = self.in_units(face, &region.centre).map(|component| component as f32);
        let depth = region.depth() as u32;
        let tail = RegionTail { search: search as u32, face: face as u32, depth, support: 0.0 };
        bytes.extend(bytemuck::cast_slice(&centre[..self.dimension.next_multiple_of(4)]));
        bytes.extend(bytemuck::bytes_of(&tail));
    }

    /// A device scales a part by its parent's longest point. This bounds that length over the length of the part's centre.
    pub fn most_scaling(&self, part: &Region) -> f64 {
        let parent = &self.regions[part.face_number()][part.depth().saturating_sub(REGION_HALVINGS)];
        1.0 + 2.0 * (squared_length(&parent.half_widths) / squared_length(&part.centre)).sqrt()
    }

    /// `None` if there is no such region.
    pub fn decode(&self, bytes: &[u8]) -> Option<(Region, RegionTail)> {
        let (centre, tail) = bytes.split_at(bytes.len() - size_of::<RegionTail>());
        let tail: RegionTail = bytemuck::pod_read_unaligned(tail);
        let shape = self.regions.get(tail.face as usize)?.get(tail.depth as usize)?;
        let (mut components, units) = (records::<f32>(centre), self.units(tail.face as usize));
        let centre = units.map(|unit| unit * f64::from(components.next().unwrap_or(0.0)));
        centre.iter().all(|component| component.is_finite()).then(|| (shape.moved_to(&centre), tail))
    }
}
