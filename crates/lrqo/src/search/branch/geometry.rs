//! The arithmetic of one node for each alphabet. A register's lanes are free variables.

use pulp::Simd;

/// A node's centres have a *plane* of registers for each real coordinate, one after the other.
pub(super) struct Step<'a, S: Simd> {
    pub parent: &'a [S::f32s],
    /// The registers in one of its planes.
    pub parent_width: usize,
    pub child: &'a mut [S::f32s],
    /// The point of the new label less its variable's centre, by plane.
    pub errors: &'a [f32],
    pub moves: [&'a [S::f32s]; 2],
    /// There is one for each register of the child's planes.
    pub weights: &'a [S::f32s],
}

pub(super) trait Geometry: Copy {
    fn labels(self) -> usize;

    fn planes(self) -> usize;

    /// Gives the child its centres. The lanes of the result add up to its lookahead.
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> S::f32s;
}

#[derive(Clone, Copy)]
pub(super) struct Signs;

impl Geometry for Signs {
    #[inline(always)]
    fn labels(self) -> usize {
        2
    }

    #[inline(always)]
    fn planes(self) -> usize {
        1
    }

    #[inline(always)]
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> S::f32s {
        let (error, one, width) = (simd.splat_f32s(step.errors[0]), simd.splat_f32s(1.0), step.weights.len());
        let (parent, child, moves) =
            (&step.parent[..width], &mut step.child[..width], &step.moves[0][..width]);
        // Two sums halve the wait for the last.
        let [mut sum, mut other] = [simd.splat_f32s(0.0); 2];
        for i in 0..width {
            child[i] = simd.mul_add_e_f32s(moves[i], error, parent[i]);
            let distance = simd.sub_f32s(simd.abs_f32s(child[i]), one);
            (sum, other) =
                (other, simd.mul_add_e_f32s(simd.mul_f32s(distance, step.weights[i]), distance, sum));
        }
        simd.add_f32s(sum, other)
    }
}

/// The K vectors of the standard basis.
#[derive(Clone, Copy)]
pub(super) struct Corners(pub usize);

impl Geometry for Corners {
    #[inline(always)]
    fn labels(self) -> usize {
        self.0
    }

    #[inline(always)]
    fn planes(self) -> usize {
        self.0
    }

    #[inline(always)]
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> S::f32s {
        let (mut sum, width) = (simd.splat_f32s(0.0), step.weights.len());
        for i in 0..width {
            let (mut squares, mut nearest) = (simd.splat_f32s(1.0), simd.splat_f32s(f32::MIN));
            for plane in 0..self.0 {
                let before = step.parent[plane * step.parent_width + i];
                let moved =
                    simd.mul_add_e_f32s(step.moves[0][i], simd.splat_f32s(step.errors[plane]), before);
                step.child[plane * width + i] = moved;
                (squares, nearest) =
                    (simd.mul_add_e_f32s(moved, moved, squares), simd.max_f32s(nearest, moved));
            }
            sum = add_the_distance(simd, sum, step.weights[i], squares, nearest);
        }
        sum
    }
}

/// `squares` is 1 + |c|², and `nearest` the largest product of c with a point.
#[inline(always)]
fn add_the_distance<S: Simd>(
    simd: S,
    sum: S::f32s,
    weights: S::f32s,
    squares: S::f32s,
    nearest: S::f32s,
) -> S::f32s {
    simd.mul_add_e_f32s(simd.mul_add_e_f32s(nearest, simd.splat_f32s(-2.0), squares), weights, sum)
}

/// The roots of unity, each as its two coordinates.
#[derive(Clone, Copy)]
pub(super) struct Circle<'a>(pub &'a [[f32; 2]]);

impl Geometry for Circle<'_> {
    #[inline(always)]
    fn labels(self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn planes(self) -> usize {
        2
    }

    #[inline(always)]
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> S::f32s {
        let (re, im, width) =
            (simd.splat_f32s(step.errors[0]), simd.splat_f32s(step.errors[1]), step.weights.len());
        // The roots mirror in the real axis, and an even number of them in the other too.
        let is_even = self.0.len().is_multiple_of(2);
        let folded = &self.0[1..=self.0.len() / if is_even { 4 } else { 2 }];
        let mut sum = simd.splat_f32s(0.0);
        for i in 0..width {
            let (a, b) = (step.moves[0][i], step.moves[1][i]);
            let x = simd.negate_mul_add_e_f32s(b, im, simd.mul_add_e_f32s(a, re, step.parent[i]));
            let y =
                simd.mul_add_e_f32s(b, re, simd.mul_add_e_f32s(a, im, step.parent[step.parent_width + i]));
            (step.child[i], step.child[width + i]) = (x, y);
            let (x, y) = (if is_even { simd.abs_f32s(x) } else { x }, simd.abs_f32s(y));
            let mut nearest = x;
            for &[cos, sin] in folded {
                let product =
                    simd.mul_add_e_f32s(x, simd.splat_f32s(cos), simd.mul_f32s(y, simd.splat_f32s(sin)));
                nearest = simd.max_f32s(nearest, product);
            }
            let squares = simd.mul_add_e_f32s(x, x, simd.mul_add_e_f32s(y, y, simd.splat_f32s(1.0)));
            sum = add_the_distance(simd, sum, step.weights[i], squares, nearest);
        }
        sum
    }
}
