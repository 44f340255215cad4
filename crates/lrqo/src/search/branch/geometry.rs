//! The arithmetic of one node for each alphabet. A register's lanes are free variables.

use pulp::Simd;

/// So many children are worked on side by side, so that none waits for its own last sum.
pub(super) const ABREAST: usize = 4;

/// Nodes have a *plane* of registers for each real coordinate of their centres, one after the other.
pub(super) struct Step<'a, S: Simd> {
    /// Each child's parent, and the registers in one of its planes.
    pub parents: [&'a [S::f32s]; ABREAST],
    pub parent_width: usize,
    pub children: &'a mut [S::f32s],
    /// The point of each child's new label less its variable's centre, by plane.
    pub errors: &'a [f32],
    pub moves: [&'a [S::f32s]; 2],
    /// There is one for each register of a child's planes.
    pub weights: &'a [S::f32s],
}

pub(super) trait Geometry: Copy {
    fn labels(self) -> usize;

    fn planes(self) -> usize;

    /// Gives the children their centres. The lanes of each one's register add up to its lookahead.
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> [S::f32s; ABREAST];
}

/// The first `COUNT` runs of `length` registers. Once their length is known, a loop over them has no index to check.
#[inline(always)]
fn runs<T, const COUNT: usize>(mut registers: &mut [T], length: usize) -> [&mut [T]; COUNT] {
    let mut runs: [&mut [T]; COUNT] = std::array::from_fn(|_| Default::default());
    for run in &mut runs {
        (*run, registers) = registers.split_at_mut(length);
    }
    runs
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
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> [S::f32s; ABREAST] {
        let (one, width) = (simd.splat_f32s(1.0), step.weights.len());
        let (children, moves) = (runs::<_, ABREAST>(step.children, width), &step.moves[0][..width]);
        let (mut sums, mut errors, mut parents) =
            ([simd.splat_f32s(0.0); ABREAST], [one; ABREAST], step.parents);
        for nth in 0..ABREAST {
            (errors[nth], parents[nth]) = (simd.splat_f32s(step.errors[nth]), &parents[nth][..width]);
        }
        for i in 0..width {
            let (moves, weights) = (moves[i], step.weights[i]);
            for nth in 0..ABREAST {
                let moved = simd.mul_add_e_f32s(moves, errors[nth], parents[nth][i]);
                children[nth][i] = moved;
                let distance = simd.sub_f32s(simd.abs_f32s(moved), one);
                sums[nth] = simd.mul_add_e_f32s(simd.mul_f32s(distance, weights), distance, sums[nth]);
            }
        }
        sums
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
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> [S::f32s; ABREAST] {
        let (mut sums, width, k) = ([simd.splat_f32s(0.0); ABREAST], step.weights.len(), self.0);
        let (children, moves) = (runs::<_, ABREAST>(step.children, k * width), &step.moves[0][..width]);
        for (nth, child) in children.into_iter().enumerate() {
            let (parent, errors) = (step.parents[nth], &step.errors[nth * k..][..k]);
            for i in 0..width {
                let (mut squares, mut nearest) = (simd.splat_f32s(1.0), simd.splat_f32s(f32::MIN));
                for (plane, &error) in errors.iter().enumerate() {
                    let before = parent[plane * step.parent_width..][..width][i];
                    let moved = simd.mul_add_e_f32s(moves[i], simd.splat_f32s(error), before);
                    child[plane * width..][..width][i] = moved;
                    (squares, nearest) =
                        (simd.mul_add_e_f32s(moved, moved, squares), simd.max_f32s(nearest, moved));
                }
                sums[nth] = add_the_distance(simd, sums[nth], step.weights[i], squares, nearest);
            }
        }
        sums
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
    fn fix<S: Simd>(self, simd: S, step: Step<'_, S>) -> [S::f32s; ABREAST] {
        let (mut sums, width) = ([simd.splat_f32s(0.0); ABREAST], step.weights.len());
        // The roots mirror in the real axis, and an even number of them in the other too.
        let is_even = self.0.len().is_multiple_of(2);
        let folded = &self.0[1..=self.0.len() / if is_even { 4 } else { 2 }];
        for (nth, child) in runs::<_, ABREAST>(step.children, 2 * width).into_iter().enumerate() {
            let (re, im) = (simd.splat_f32s(step.errors[2 * nth]), simd.splat_f32s(step.errors[2 * nth + 1]));
            let (parent, [xs, ys]) = (step.parents[nth], runs(child, width));
            for i in 0..width {
                let (a, b) = (step.moves[0][i], step.moves[1][i]);
                xs[i] = simd.negate_mul_add_e_f32s(b, im, simd.mul_add_e_f32s(a, re, parent[i]));
                ys[i] = simd.mul_add_e_f32s(b, re, simd.mul_add_e_f32s(a, im, parent[step.parent_width + i]));
                let (x, y) = (if is_even { simd.abs_f32s(xs[i]) } else { xs[i] }, simd.abs_f32s(ys[i]));
                let mut nearest = x;
                for &[cos, sin] in folded {
                    let product =
                        simd.mul_add_e_f32s(x, simd.splat_f32s(cos), simd.mul_f32s(y, simd.splat_f32s(sin)));
                    nearest = simd.max_f32s(nearest, product);
                }
                let squares = simd.mul_add_e_f32s(x, x, simd.mul_add_e_f32s(y, y, simd.splat_f32s(1.0)));
                sums[nth] = add_the_distance(simd, sums[nth], step.weights[i], squares, nearest);
            }
        }
        sums
    }
}
