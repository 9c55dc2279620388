//! Taking a row and its column out of A, in O(M²).
//!
//! Without row j, the block below and to the right of it must factor `L₃ D₃ L₃ᵀ + α w wᵀ`, where w
//! is column j of L and α its pivot. Rotations without square roots (Gentleman, 1973) absorb w, a
//! column at a time. They are backward stable, so errors add up but are not amplified.

use std::collections::TryReserveError;

use pulp::Simd;

use super::{Factor, panel_range};
use crate::learning::gp::vector::Vector;
use crate::learning::simd::{LANES, Lanes, Line, Load, drop_lane};

/// Turns a column l and the remainder w into `l' = keep · l + take · w` and `w' = w − head · l`.
#[derive(Clone, Copy)]
struct Rotation {
    head: f64,
    keep: f64,
    take: f64,
}

impl Rotation {
    #[inline(always)]
    fn apply<S: Simd>(self, column: Lanes<S>, remainder: &mut Lanes<S>) -> Line {
        let rotated = remainder.mul_add(column.constant(self.take), column * self.keep);
        *remainder = remainder.sub_product(column, column.constant(self.head));
        rotated.line
    }
}

/// The rotations of a removal, kept to apply them to the rows of other vectors.
#[derive(Default)]
pub struct Removal {
    index: usize,
    /// One for each column from `index` on.
    rotations: Vec<Rotation>,
}

impl Removal {
    pub fn reserve(&mut self, rows: usize) -> Result<(), TryReserveError> {
        self.rotations.try_reserve_exact(rows.saturating_sub(self.rotations.len()))
    }

    /// Turns the row of a vector into the row of that vector without the removed entry, in O(M).
    pub fn update(&self, row: &mut Vector) {
        let mut remainder = row[self.index];
        row.remove(self.index);
        for (entry, rotation) in row[self.index..].iter_mut().zip(&self.rotations) {
            let rotated = rotation.keep * *entry + rotation.take * remainder;
            remainder -= rotation.head * *entry;
            *entry = rotated;
        }
    }
}

impl Factor {
    /// Removes a row and its column. Gives the `row` and the pivot with which [`Factor::push`]
    /// would put them back, at the end.
    #[inline(always)]
    pub fn remove<S: Simd>(
        &mut self,
        simd: S,
        index: usize,
        removal: &mut Removal,
        row: &mut [f64],
    ) -> f64 {
        row.fill(0.0);
        for (entry, column) in
            row[..index].iter_mut().zip(&self.panels.lines()[panel_range(index / LANES)])
        {
            *entry = column[index % LANES];
        }
        removal.index = index;
        removal.rotations.clear();

        let mut weight = self.pivots[index];
        self.pivots.remove(index);
        self.inverse_pivots.remove(index);
        let panels = self.len.div_ceil(LANES);
        self.len -= 1;

        for panel in index / LANES..panels {
            let (range, first_row) = (panel_range(panel), panel * LANES);
            let (columns, later) = self.panels.lines_mut()[range.start..].split_at_mut(range.len());
            let below = (panel + 1 < panels).then(|| &later[..columns.len()]);
            drop_lane(columns, below, index.saturating_sub(first_row));

            // Each column moves left as it is rotated.
            let mut remainder = columns[index].load(simd);
            for (column, rotation) in (index..).zip(&removal.rotations) {
                columns[column] = rotation.apply(columns[column + 1].load(simd), &mut remainder);
            }
            for column in index.max(first_row)..first_row + LANES {
                let old = columns.get(column + 1).copied().unwrap_or([0.0; LANES]).load(simd);
                if column >= self.len {
                    columns[column] = [0.0; LANES];
                    continue;
                }
                let mut unabsorbed = remainder.line;
                let head = std::mem::take(&mut unabsorbed[column - first_row]);
                remainder = unabsorbed.load(simd);

                let pivot = self.pivots[column] + weight * head * head;
                let inverse = pivot.recip();
                let keep = self.pivots[column] * inverse;
                let rotation = Rotation { head, keep, take: weight * head * inverse };
                weight *= keep;
                (self.pivots[column], self.inverse_pivots[column]) = (pivot, inverse);

                columns[column] = rotation.apply(old, &mut remainder);
                row[column] = rotation.take;
                removal.rotations.push(rotation);
            }
        }
        weight
    }
}
