//! The samples' inputs, and their correlations with a point.

use std::collections::TryReserveError;
use std::sync::Arc;

use pulp::Simd;

use super::Kernel;
use super::vector::Vector;
use crate::learning::simd::{LANES, Lanes, Load, drop_lane};

/// Coordinates are clamped to this many length scales, so that no squared distance overflows.
const FARTHEST: f64 = 1e100;

/// Every method except [`Inputs::scale`] takes points that are divided by the length scales.
pub struct Inputs {
    kernel: Arc<dyn Kernel>,
    inverse_lengthscales: Vec<f64>,
    /// For each eight samples, a line per dimension.
    coordinates: Vector,
    len: usize,
}

impl Inputs {
    pub fn new(kernel: Arc<dyn Kernel>, lengthscales: &[f64]) -> Self {
        Self {
            kernel,
            inverse_lengthscales: lengthscales.iter().map(|length| length.recip()).collect(),
            coordinates: Vector::default(),
            len: 0,
        }
    }

    pub fn reserve(&mut self, samples: usize) -> Result<(), TryReserveError> {
        self.coordinates.reserve(samples.next_multiple_of(LANES) * self.dimension())
    }

    pub fn dimension(&self) -> usize {
        self.inverse_lengthscales.len()
    }

    /// Divides a point by the length scales.
    #[inline(always)]
    pub fn scale(&self, point: &[f64], scaled: &mut [f64]) {
        for ((scaled, x), inverse) in scaled.iter_mut().zip(point).zip(&self.inverse_lengthscales) {
            *scaled = (x * inverse).clamp(-FARTHEST, FARTHEST);
        }
    }

    pub fn push(&mut self, point: &[f64]) {
        let first_line = self.len / LANES * point.len();
        self.coordinates.grow_to((first_line + point.len()) * LANES);
        for (line, &x) in self.coordinates.lines_mut()[first_line..].iter_mut().zip(point) {
            line[self.len % LANES] = x;
        }
        self.len += 1;
    }

    #[inline(always)]
    pub fn remove(&mut self, index: usize) {
        let dimension = self.dimension();
        let mut rest = &mut self.coordinates.lines_mut()[index / LANES * dimension..];
        let mut lane = index % LANES;
        while let Some((block, later)) = rest.split_at_mut_checked(dimension) {
            drop_lane(block, later.get(..dimension), lane);
            (rest, lane) = (later, 0);
        }
        self.len -= 1;
    }

    pub fn correlation(&self, a: &[f64], b: &[f64]) -> f64 {
        self.kernel.correlation(a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum())
    }

    /// The correlation of a point with each input. The padding gets finite values of no meaning.
    #[inline(always)]
    pub fn correlations<S: Simd>(&self, simd: S, point: &[f64], correlations: &mut Vector) {
        correlations.grow_to(self.len);
        let blocks = self.coordinates.lines().chunks_exact(point.len());
        for (line, block) in correlations.lines_mut().iter_mut().zip(blocks) {
            let mut squared_distance = Lanes::splat(simd, 0.0);
            for (coordinate, &x) in block.iter().zip(point) {
                let difference = coordinate.load(simd) - x;
                squared_distance = difference.mul_add(difference, squared_distance);
            }
            *line = squared_distance.line;
        }
        self.kernel.correlations(correlations);
    }
}
