//! Substitution: forward with L, and backward with Lᵀ.

use pulp::Simd;

use super::{Factor, panel_range};
use crate::learning::gp::vector::Vector;
use crate::learning::simd::{LANES, Lanes, Line, Load, vectorized};

impl Factor {
    /// Replaces each vector b by its row `D⁻¹ L⁻¹ b`, in one pass over L.
    ///
    /// Each vector sees the same operations in the same order, whichever others share the pass.
    pub fn solve_rows(&self, vectors: &mut [Vector]) {
        vectorized!(simd => self.solve_rows_with(simd, vectors))
    }

    #[inline(always)]
    fn solve_rows_with<S: Simd>(&self, simd: S, vectors: &mut [Vector]) {
        let (lines, panels) = (self.panels.lines(), self.len.div_ceil(LANES));
        if panels % 2 == 1 {
            for vector in vectors.iter_mut() {
                let first = &mut vector.lines_mut()[0];
                *first = solve_lower(&lines[panel_range(0)], first.load(simd));
            }
        }
        // Memory delivers two streams faster than one.
        for panel in (panels % 2..panels).step_by(2) {
            let pair = [&lines[panel_range(panel)], &lines[panel_range(panel + 1)]];
            // The sums of more than two vectors would not fit the registers of AVX2. Later groups
            // find the panels in the cache.
            for group in vectors.chunks_mut(2) {
                match group {
                    [a] => substitute(simd, pair, [a]),
                    [a, b] => substitute(simd, pair, [a, b]),
                    _ => unreachable!("a chunk has one or two vectors"),
                }
            }
        }
        for vector in vectors {
            for (line, inverse) in vector.lines_mut().iter_mut().zip(self.inverse_pivots.lines()) {
                *line = (line.load(simd) * inverse.load(simd)).line;
            }
        }
    }

    /// Replaces both vectors b by `L⁻ᵀ b`. Their entries from `len` on must be zero.
    #[inline(always)]
    pub fn solve_transposed<S: Simd>(&self, simd: S, vectors: &mut [Vector; 2], len: usize) {
        let lines = self.panels.lines();
        let [a, b] =
            vectors.each_mut().map(|vector| &mut vector.lines_mut()[..len.div_ceil(LANES)]);
        for panel in (0..a.len()).rev() {
            let (left, triangle) = lines[panel_range(panel)].split_at(panel * LANES);
            let solved_a = solve_upper(triangle, a[panel]).load(simd);
            let solved_b = solve_upper(triangle, b[panel]).load(simd);
            (a[panel], b[panel]) = (solved_a.line, solved_b.line);
            for ((tile, a), b) in left.as_chunks().0.iter().zip(&mut *a).zip(&mut *b).rev() {
                *a = (a.load(simd) - solved_a.dots(tile)).line;
                *b = (b.load(simd) - solved_b.dots(tile)).line;
            }
        }
    }
}

/// Solves for the entries of each vector that belong to two adjacent panels, given all before them.
#[inline(always)]
fn substitute<S: Simd, const N: usize>(simd: S, pair: [&[Line]; 2], vectors: [&mut Vector; N]) {
    let [upper, lower] = pair.map(|panel| panel.as_chunks::<LANES>().0);
    let panel = upper.len() - 1;
    let vectors = vectors.map(|vector| &mut vector.lines_mut()[..panel + 2]);

    let mut sums = [[Lanes::splat(simd, 0.0); 2]; N];
    for (sums, vector) in sums.iter_mut().zip(&vectors) {
        *sums = [vector[panel].load(simd), vector[panel + 1].load(simd)];
    }
    // Slices of one length spare the loop its bounds checks.
    let known = panel * LANES;
    let columns = pair.map(|panel| &panel[..known]);
    let solved = vectors.each_ref().map(|vector| &vector.as_flattened()[..known]);
    for column in 0..known {
        for ([above, below], solved) in sums.iter_mut().zip(solved) {
            let solved = Lanes::splat(simd, solved[column]);
            *above = above.sub_product(columns[0][column].load(simd), solved);
            *below = below.sub_product(columns[1][column].load(simd), solved);
        }
    }

    for ([above, mut below], vector) in sums.into_iter().zip(vectors) {
        let solved = solve_lower(&upper[panel], above);
        for (column, solved) in lower[panel].iter().zip(solved) {
            below = below.sub_product(column.load(simd), below.constant(solved));
        }
        (vector[panel], vector[panel + 1]) = (solved, solve_lower(&lower[panel + 1], below));
    }
}

/// Solves with the triangle at the end of a panel.
#[inline(always)]
fn solve_lower<S: Simd>(triangle: &[Line], mut x: Lanes<S>) -> Line {
    for (lane, column) in triangle[..LANES - 1].iter().enumerate() {
        x = x.sub_product(column.load(x.simd), x.constant(x.line[lane]));
    }
    x.line
}

/// Solves with the transpose of the triangle at the end of a panel.
#[inline(always)]
fn solve_upper(triangle: &[Line], mut x: Line) -> Line {
    for row in (1..LANES).rev() {
        for (lane, column) in triangle[..row].iter().enumerate() {
            x[lane] -= column[row] * x[row];
        }
    }
    x
}
