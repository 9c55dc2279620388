//! Chooses the sample to forget when the budget is full.

use std::collections::TryReserveError;

use pulp::Simd;

use super::factor::Factor;
use super::vector::Vector;
use crate::learning::simd::Load;

/// The diagonal of the inverse Gram matrix, kept up to date in O(M²) a sample.
///
/// `1 / (A⁻¹)_ii` is the variance of label i given all the others, so the largest entry marks the
/// sample that the others explain best. With `A = L D Lᵀ`,
///
/// ```text
/// diag A⁻¹ = Σ_r (L⁻ᵀ e_r)² / d_r          (squares entry by entry)
/// ```
///
/// A new row of the factor adds a term and changes no other, so terms can be deferred. None is
/// computed until the budget is half full. From then on each new sample adds two, in one pass over
/// L, so the sum is complete when the budget is full. A GP far below its budget does no work here,
/// and no tick takes O(M³).
pub struct Redundancy {
    budget: usize,
    diagonal: Vector,
    /// The number of rows whose terms are in the sum.
    counted: usize,
    /// The right-hand sides of the next pass.
    terms: [Vector; 2],
}

impl Redundancy {
    pub fn new(budget: usize) -> Self {
        Self { budget, diagonal: Vector::default(), counted: 0, terms: Default::default() }
    }

    pub fn reserve(&mut self, samples: usize) -> Result<(), TryReserveError> {
        self.terms.iter_mut().chain([&mut self.diagonal]).try_for_each(|it| it.reserve(samples))
    }

    /// The index of the sample with the smallest leave-one-out variance. The budget must be full.
    pub fn most_redundant(&self) -> usize {
        let mut best = (0, f64::NEG_INFINITY);
        for (index, &entry) in self.diagonal[..self.counted].iter().enumerate() {
            if entry > best.1 {
                best = (index, entry);
            }
        }
        best.0
    }

    /// Drops a sample's entry. Returns the buffer for the row that [`Factor::remove`] writes.
    pub fn remove(&mut self, index: usize) -> &mut Vector {
        self.diagonal.remove(index);
        self.counted -= 1;
        &mut self.terms[1]
    }

    /// Updates the sum after [`Factor::push`]. If a sample was removed before that, its term is
    /// subtracted: `removed_pivot` is what [`Factor::remove`] returned.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, factor: &Factor, removed_pivot: Option<f64>) {
        let due = (2 * factor.len()).saturating_sub(self.budget);
        if due == 0 {
            return;
        }
        self.diagonal.grow_to(due);
        let mut weights = [0.0; 2];
        for (slot, (term, weight)) in self.terms.iter_mut().zip(&mut weights).enumerate() {
            term.grow_to(due);
            if let (1, Some(pivot)) = (slot, removed_pivot) {
                *weight = -pivot.recip();
                continue;
            }
            term.fill(0.0);
            if self.counted < due {
                term[self.counted] = 1.0;
                *weight = factor.pivots()[self.counted].recip();
                self.counted += 1;
            }
        }
        factor.solve_transposed(simd, &mut self.terms, due);
        for (term, weight) in self.terms.iter().zip(weights) {
            for (sum, entries) in self.diagonal.lines_mut().iter_mut().zip(term.lines()) {
                let entries = entries.load(simd);
                *sum = entries.mul_add(entries * weight, sum.load(simd)).line;
            }
        }
    }
}
