//! Gaussian process regression, one sample at a time.

use std::collections::TryReserveError;
use std::f64::consts::TAU;
use std::sync::Arc;

use pulp::Simd;

use super::factor::{Factor, Removal};
use super::forgetting::Redundancy;
use super::inputs::Inputs;
use super::spread::spread;
use super::vector::Vector;
use super::{Hyperparameters, Kernel};
use crate::learning::Sample;
use crate::learning::simd::vectorized;

/// A zero-mean Gaussian process whose p outputs share a kernel, and so one variance.
///
/// ```text
/// μ_o(x) = ρ(x)ᵀ A⁻¹ y_o        σ²(x) = σ_f² (1 − ρ(x)ᵀ A⁻¹ ρ(x))        A = R + (σ_o/σ_f)² I
/// ```
///
/// R holds the correlations among the M inputs, ρ(x) their correlations with x, and y_o the labels
/// of output o. μ and σ have the labels' units. A is kept factored, so a prediction, an addition
/// and a removal each take O(M²), and none is an approximation. The noise keeps A positive
/// definite even when inputs repeat; rounding errors grow with `σ_f/σ_o`, which
/// `Hyperparameters::of` limits.
///
/// M samples take 4 M² bytes. Nothing allocates within the room that [`reserve`](Self::reserve) has
/// made, and that memory is touched only as samples arrive.
pub struct GaussianProcess {
    signal_variance: f64,
    /// `(σ_o/σ_f)²`
    relative_noise: f64,
    max_samples: usize,
    inputs: Inputs,
    factor: Factor,
    /// The row (see [`Factor`]) of each y_o.
    label_rows: Vec<Vector>,

    /// How many points the last prediction had.
    queries: usize,
    /// Those points, in length scales.
    query_points: Vec<f64>,
    /// The row of ρ(x) for each of them. Additions and removals keep these up to date.
    query_rows: Vec<Vector>,

    redundancy: Redundancy,
    removal: Removal,
    new_point: Vec<f64>,
    new_row: Vector,
}

impl GaussianProcess {
    /// A GP without samples. It keeps up to `max_samples` (at least one), and predicts at up to
    /// `max_queries` points at once.
    pub fn new(
        kernel: Arc<dyn Kernel>,
        hyperparameters: &Hyperparameters,
        outputs: usize,
        max_samples: usize,
        max_queries: usize,
    ) -> Self {
        let Hyperparameters { signal_std, lengthscales, noise_std } = hyperparameters;
        let max_samples = max_samples.max(1);
        let vectors = |count| (0..count).map(|_| Vector::default()).collect();
        Self {
            signal_variance: signal_std.powi(2),
            relative_noise: (noise_std / signal_std).powi(2),
            max_samples,
            inputs: Inputs::new(kernel, lengthscales),
            factor: Factor::default(),
            label_rows: vectors(outputs),
            queries: 0,
            query_points: vec![0.0; max_queries * lengthscales.len()],
            query_rows: vectors(max_queries),
            redundancy: Redundancy::new(max_samples),
            removal: Removal::default(),
            new_point: vec![0.0; lengthscales.len()],
            new_row: Vector::default(),
        }
    }

    /// Makes room for `more` samples, or for the rest of the budget if that is less.
    pub fn reserve(&mut self, more: usize) -> Result<(), TryReserveError> {
        let (needed, room) = (self.len().saturating_add(more), self.factor.capacity());
        if needed.min(self.max_samples) <= room {
            return Ok(());
        }
        // Growing by a share keeps the copying in proportion to the size.
        let samples = needed.max(room + room / 8 + 64).min(self.max_samples);
        let mut rows =
            self.label_rows.iter_mut().chain(&mut self.query_rows).chain([&mut self.new_row]);
        rows.try_for_each(|row| row.reserve(samples))?;
        self.inputs.reserve(samples)?;
        self.redundancy.reserve(samples)?;
        self.removal.reserve(samples)?;
        self.factor.reserve(samples)
    }

    /// The number of samples that it holds.
    pub fn len(&self) -> usize {
        self.factor.len()
    }

    /// Whether it is still the prior.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The means (q × p) and variances (q) at q points (q × d), in one pass over the factor.
    ///
    /// A point's result does not depend on the other points, to the last bit.
    pub fn predict(&mut self, queries: &[f64], means: &mut [f64], variances: &mut [f64]) {
        let dimension = self.inputs.dimension();
        assert_eq!(queries.len(), variances.len() * dimension, "a variance per query");
        self.queries = variances.len();
        vectorized!(simd => {
            let rows = &mut self.query_rows[..self.queries];
            for (query, row) in rows.iter_mut().enumerate() {
                let entries = query * dimension..(query + 1) * dimension;
                let point = &mut self.query_points[entries.clone()];
                self.inputs.scale(&queries[entries], point);
                self.inputs.correlations(simd, point, row);
            }
            self.factor.solve_rows(rows);
            self.write_posterior(simd, means, variances);
        })
    }

    /// Stores a sample, whose numbers must be finite.
    ///
    /// If the budget is full, the sample that the others explain best is forgotten first, so the
    /// new one always stays. Returns the forgotten sample's index, counted from the oldest.
    pub fn add(&mut self, input: &[f64], label: &[f64]) -> Option<usize> {
        assert_eq!((input.len(), label.len()), (self.inputs.dimension(), self.label_rows.len()));
        self.reserve(1).expect("a caller that may run out of memory reserves it first");
        let forgotten = (self.len() == self.max_samples).then(|| self.redundancy.most_redundant());
        let removed_pivot = forgotten.map(|index| self.remove(index));
        self.append(input, label);
        vectorized!(simd => self.redundancy.update(simd, &self.factor, removed_pivot));
        forgotten
    }

    /// Stores a data set; or if that is over the budget, an evenly spread part that fills it.
    pub fn add_all(&mut self, samples: &[Sample]) -> Result<(), TryReserveError> {
        self.reserve(samples.len())?;
        let dimension = self.inputs.dimension();
        let mut points = vec![0.0; samples.len() * dimension];
        for (sample, point) in samples.iter().zip(points.chunks_mut(dimension)) {
            self.inputs.scale(&sample.input, point);
        }
        for index in spread(&points, dimension, self.max_samples) {
            self.add(&samples[index].input, &samples[index].label);
        }
        Ok(())
    }

    /// Stores a sample, and brings the results of the last prediction up to date in O(M).
    pub fn add_and_update(
        &mut self,
        input: &[f64],
        label: &[f64],
        means: &mut [f64],
        variances: &mut [f64],
    ) {
        assert_eq!(variances.len(), self.queries, "a variance per query of the last prediction");
        self.add(input, label);
        vectorized!(simd => self.write_posterior(simd, means, variances))
    }

    /// The log marginal likelihood of the samples that it holds, with `K = σ_f² A`:
    ///
    /// ```text
    /// log p(y | X) = −½ Σ_o (y_oᵀ K⁻¹ y_o + log det(2π K))
    /// ```
    pub fn log_likelihood(&self) -> f64 {
        let log_pivot = |pivot: &f64| (TAU * self.signal_variance * pivot).ln();
        let log_determinant: f64 = self.factor.pivots().iter().map(log_pivot).sum();
        let misfit = |row| vectorized!(simd => self.factor.product(simd, row, row));
        let each = self.label_rows.iter().map(|row| misfit(row) / self.signal_variance);
        -0.5 * each.map(|misfit| misfit + log_determinant).sum::<f64>()
    }

    #[inline(always)]
    fn write_posterior<S: Simd>(&self, simd: S, means: &mut [f64], variances: &mut [f64]) {
        let outputs = self.label_rows.len();
        assert_eq!(means.len(), variances.len() * outputs, "a mean per query and output");
        for (query, (row, variance)) in self.query_rows.iter().zip(variances).enumerate() {
            *variance = self.signal_variance * (1.0 - self.factor.product(simd, row, row)).max(0.0);
            for (mean, labels) in means[query * outputs..].iter_mut().zip(&self.label_rows) {
                *mean = self.factor.product(simd, row, labels);
            }
        }
    }

    /// Adds a row and column to A. The row of each vector b gains `(b_new − ρᵀ A⁻¹ b) / pivot`.
    fn append(&mut self, input: &[f64], label: &[f64]) {
        let Self { inputs, factor, new_point, new_row, .. } = self;
        let index = factor.len();
        inputs.scale(input, new_point);
        vectorized!(simd => {
            inputs.correlations(simd, new_point, new_row);
            factor.solve_rows(std::slice::from_mut(new_row));
            let explained = factor.product(simd, new_row, new_row);
            let pivot = (1.0 - explained).max(0.0) + self.relative_noise;

            let points = self.query_points.chunks(inputs.dimension()).take(self.queries);
            let correlations = points.map(|point| inputs.correlation(point, new_point));
            let rows = self.label_rows.iter_mut().chain(&mut self.query_rows);
            for (row, entry) in rows.zip(label.iter().copied().chain(correlations)) {
                let residual = entry - factor.product(simd, new_row, row);
                row.grow_to(index + 1);
                row[index] = residual / pivot;
            }
            factor.push(new_row, pivot);
        });
        inputs.push(new_point);
    }

    /// Forgets a sample. Returns its leave-one-out variance, relative to σ_f².
    fn remove(&mut self, index: usize) -> f64 {
        let row = self.redundancy.remove(index);
        let pivot = vectorized!(simd => {
            self.inputs.remove(index);
            self.factor.remove(simd, index, &mut self.removal, row)
        });
        for row in self.label_rows.iter_mut().chain(&mut self.query_rows[..self.queries]) {
            self.removal.update(row);
        }
        pivot
    }
}
