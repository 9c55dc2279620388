//! The features Φ, and which weight means what.
//!
//! | weights | what they are | unit |
//! |---|---|---|
//! | 10 for each body | what its [`Inertia::parameters`] lack | kg, kg·m, kg·m² |
//! | 1 | a point mass at the tool | kg |
//! | 19 for each joint | its rotor's inertia; an offset; sin q and cos q; and 15 for friction | kg·m²; N·m; N·m·s/rad for viscous friction |
//!
//! Model files store the weights in this order, so a change here needs a new version of them.

use std::ops::Range;

use nalgebra::{DMatrix, DVectorView};

use crate::learning::simd::vectorized;
use crate::model::{Inertia, JointVector, MAX_JOINTS};

pub const PER_BODY: usize = 10;
pub const PER_JOINT: usize = 19;
pub const MAX_WEIGHTS: usize = (PER_BODY + PER_JOINT) * MAX_JOINTS + 1;

/// Of a joint's weights, the last ones are its friction's: viscous, Coulomb, and the bumps.
pub const FRICTION: usize = 2 + BUMPS;
const BUMPS: usize = 13;
/// The speed over which the Coulomb feature builds up, in rad/s.
const COULOMB_SPEED: f64 = 0.02;

/// Where the weights of an arm with this many joints are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct WeightLayout {
    pub joints: usize,
}

impl WeightLayout {
    pub fn count(self) -> usize {
        (PER_BODY + PER_JOINT) * self.joints + 1
    }

    pub fn body(self, body: usize) -> Range<usize> {
        PER_BODY * body..PER_BODY * (body + 1)
    }

    pub fn payload(self) -> usize {
        PER_BODY * self.joints
    }

    /// The first of them is the rotor's.
    pub fn joint(self, joint: usize) -> Range<usize> {
        let start = self.payload() + 1 + PER_JOINT * joint;
        start..start + PER_JOINT
    }

    pub fn friction(self, joint: usize) -> Range<usize> {
        let end = self.joint(joint).end;
        end - FRICTION..end
    }

    /// The weights on which a joint's torque depends: those of all that it carries, and its own.
    pub fn support(self, joint: usize) -> [Range<usize>; 2] {
        [self.body(joint).start..self.payload() + 1, self.joint(joint)]
    }

    pub fn inertia(self, weights: &[f64], body: usize) -> Inertia {
        Inertia::of_parameters(std::array::from_fn(|k| weights[self.body(body).start + k]))
    }
}

/// Φ: a row for each joint, which is zero outside that joint's support.
#[derive(Debug, Clone)]
pub struct Features {
    pub layout: WeightLayout,
    /// Φᵀ, so that a row is contiguous.
    transposed: DMatrix<f64>,
}

impl Features {
    pub fn zeros(layout: WeightLayout) -> Self {
        Self { layout, transposed: DMatrix::zeros(layout.count(), layout.joints) }
    }

    pub fn row(&self, joint: usize) -> &[f64] {
        &self.transposed.as_slice()[joint * self.layout.count()..][..self.layout.count()]
    }

    pub fn row_mut(&mut self, joint: usize) -> &mut [f64] {
        &mut self.transposed.as_mut_slice()[joint * self.layout.count()..][..self.layout.count()]
    }

    pub fn clear(&mut self) {
        self.transposed.fill(0.0);
    }

    pub fn scale(&mut self, factor: f64) {
        self.transposed *= factor;
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for joint in 0..self.layout.joints {
            for range in self.layout.support(joint) {
                add_scaled(
                    &mut self.row_mut(joint)[range.clone()],
                    factor,
                    &other.row(joint)[range],
                );
            }
        }
    }

    /// One entry of `Φ θ`.
    pub fn row_times(&self, joint: usize, weights: &[f64]) -> f64 {
        let part = |range: Range<usize>| dot(&self.row(joint)[range.clone()], &weights[range]);
        self.layout.support(joint).into_iter().map(part).sum()
    }

    /// `Φ θ`.
    pub fn times(&self, weights: &[f64]) -> JointVector {
        JointVector::from_fn(self.layout.joints, |joint| self.row_times(joint, weights))
    }

    /// The diagonal of `Φ P Φᵀ`. Of the two blocks of P that mirror each other, one is read.
    pub fn variances(&self, covariance: &DMatrix<f64>) -> JointVector {
        let (count, product) = (self.layout.count(), &mut [0.0; MAX_WEIGHTS]);
        JointVector::from_fn(self.layout.joints, |joint| {
            let (row, [carried, own]) = (self.row(joint), self.layout.support(joint));
            product[..count].fill(0.0);
            for (rows, weights, factor) in
                [(&carried, &carried, 1.0), (&carried, &own, 2.0), (&own, &own, 1.0)]
            {
                vectorized!(_simd => for weight in weights.clone() {
                    let column = &covariance.as_slice()[weight * count..][rows.clone()];
                    add_scaled(&mut product[rows.clone()], factor * row[weight], column);
                });
            }
            self.row_times(joint, product).max(0.0)
        })
    }
}

/// The friction features at a speed in rad/s. The bumps lie evenly in asinh of the speed: close
/// together near rest, where friction changes fast, and out to 4 rad/s.
pub fn friction_features(speed: f64) -> [f64; FRICTION] {
    let (mut features, relative) = ([0.0; FRICTION], speed / COULOMB_SPEED);
    (features[0], features[1]) = (speed, relative.tanh());
    // Each exp(−x² / 2) follows from the one before, which spares all but two exponentials.
    let from_first = (relative.asinh() + (BUMPS / 2) as f64).clamp(-25.0, 35.0);
    let (mut bump, mut ratio) = ((-from_first.powi(2) / 2.0).exp(), (from_first - 0.5).exp());
    for feature in &mut features[2..] {
        *feature = bump;
        (bump, ratio) = (bump * ratio, ratio / std::f64::consts::E);
    }
    features
}

/// The friction weights of the part of a curve that changes sign with the speed.
pub fn odd_part(weights: &[f64]) -> [f64; FRICTION] {
    let mirrored = |bump: usize| weights[FRICTION + 1 - bump];
    std::array::from_fn(|k| if k < 2 { weights[k] } else { (weights[k] - mirrored(k)) / 2.0 })
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    DVectorView::from(first).dot(&DVectorView::from(second))
}

#[inline(always)]
pub fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
