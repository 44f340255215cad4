//! Upper bounds on h for sixteen regions at once, in 16-bit integers. They rule out nearly all regions, and
//! leave only the small ones around the optimum to f64.
//!
//! h is a linear term plus a sum of *pieces*, each the largest of 0 and some linear *terms*. All regions at one depth
//! of a face have the same shape, so a part's terms are its parent's plus the entries of one table.

mod face;
mod lanes;
mod parts;
mod table;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use super::region::Region;
pub(super) use face::Face;
pub(super) use lanes::Lanes;
pub(super) use parts::Bounds;
pub(super) use table::HALVINGS;

/// With more vector operations than this for a row of V, f64 is as quick.
const MOST_OPERATIONS: usize = 32;
/// A table takes 32 bytes a term.
const MOST_TERMS: usize = 1 << 17;

/// The faces, each made when it is first needed.
pub(super) struct Screen(Vec<(Region, OnceLock<Face>)>);

impl Screen {
    pub fn is_quicker(n: usize, k: usize) -> bool {
        let (terms, operations) = if k.is_multiple_of(2) { (k / 2, k) } else { (k - 1, 2 * k) };
        operations <= MOST_OPERATIONS && n * terms <= MOST_TERMS
    }

    /// The same for elements with so many corners, which make one piece each.
    pub fn is_quicker_for_corners(n: usize, corners: usize) -> bool {
        corners <= MOST_OPERATIONS && n * corners <= MOST_TERMS
    }

    pub fn new(dimension: usize, k: usize) -> Self {
        Self(Region::faces(dimension, k).into_iter().map(|whole| (whole, OnceLock::new())).collect())
    }

    /// The region's face, unless the region is too small to be screened. `make` gets the whole of a face.
    pub fn face_for(&self, region: &Region, make: impl FnOnce(Region) -> Face) -> Option<&Face> {
        let (whole, face) = &self.0[region.face_number()];
        Some(face.get_or_init(|| make(*whole))).filter(|face| face.reaches(region.depth()))
    }
}
