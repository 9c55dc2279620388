//! The factorisation `A = L D Lᵀ` of a positive definite matrix that gains and loses rows.
//!
//! L is lower triangular with a unit diagonal, and D is diagonal: Cholesky's factorisation without
//! its square roots. The *row* of a vector b is `D⁻¹ L⁻¹ b`, the row that L would gain if b became
//! a new column of A. Two rows give `aᵀ A⁻¹ b` in O(M).
//!
//! A solve uses each entry of L once, so its speed is that of memory. L is therefore stored in the
//! order in which it is read: in panels of eight rows, each panel column after column, so that a
//! column is one cache line. The diagonal, all above it, and the rows past the end hold zeros.
//!
//! ```text
//! panel 0   0 1 .. 7
//! panel 1   8 9 .. 15  16 .. 23
//! panel 2   24   ..    32 .. 39  40 .. 47      (numbers of the lines in memory)
//! ```

mod remove;
mod solve;

use std::collections::TryReserveError;
use std::ops::Range;

use pulp::Simd;

pub use self::remove::Removal;
use super::vector::Vector;
use crate::learning::simd::{LANES, Lanes, Load};

#[derive(Default)]
pub struct Factor {
    len: usize,
    capacity: usize,
    panels: Vector,
    /// The diagonal of D, padded with zeros.
    pivots: Vector,
    /// The diagonal of D⁻¹, padded with zeros.
    inverse_pivots: Vector,
}

/// The lines of a panel.
#[inline(always)]
fn panel_range(panel: usize) -> Range<usize> {
    let start = LANES * panel * (panel + 1) / 2;
    start..start + LANES * (panel + 1)
}

/// The entries of the panels that hold this many rows.
fn entries_for(rows: usize) -> usize {
    LANES * panel_range(rows.div_ceil(LANES)).start
}

impl Factor {
    /// Lets it grow to this many rows, which it then does without allocating.
    pub fn reserve(&mut self, rows: usize) -> Result<(), TryReserveError> {
        self.pivots.reserve(rows)?;
        self.inverse_pivots.reserve(rows)?;
        self.panels.reserve(entries_for(rows))?;
        self.capacity = rows;
        Ok(())
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The diagonal of D.
    pub fn pivots(&self) -> &[f64] {
        &self.pivots[..self.len]
    }

    /// Extends A by a column b and a diagonal entry c, given the row of b and the pivot
    /// `c − bᵀ A⁻¹ b`, which must be positive.
    pub fn push(&mut self, row: &[f64], pivot: f64) {
        let (index, panel) = (self.len, panel_range(self.len / LANES));
        self.len += 1;
        self.touch_memory();
        for (column, &entry) in self.panels.lines_mut()[panel].iter_mut().zip(&row[..index]) {
            column[index % LANES] = entry;
        }
        self.pivots.grow_to(self.len);
        self.inverse_pivots.grow_to(self.len);
        self.pivots[index] = pivot;
        self.inverse_pivots[index] = pivot.recip();
    }

    /// Zeroes the panels in use and a share of the next, so that no single push takes all of a
    /// panel's page faults.
    fn touch_memory(&mut self) {
        let (now, next) = (entries_for(self.len), entries_for(self.len + LANES));
        let share = (next - now) / LANES * ((self.len - 1) % LANES + 1);
        self.panels.grow_to((now + share).min(entries_for(self.capacity)));
    }

    /// `aᵀ A⁻¹ b`, from the rows of a and b.
    #[inline(always)]
    pub fn product<S: Simd>(&self, simd: S, a: &Vector, b: &Vector) -> f64 {
        let mut sum = Lanes::splat(simd, 0.0);
        for ((a, b), pivots) in a.lines().iter().zip(b.lines()).zip(self.pivots.lines()) {
            sum = (a.load(simd) * pivots.load(simd)).mul_add(b.load(simd), sum);
        }
        sum.sum()
    }
}
