//! Gaussian elimination on the sparse matrices of a graph, in time linear in N for a ring or line.
//!
//! Elimination without row exchanges has only positive pivots exactly when a symmetric matrix is
//! positive definite, and when a matrix without positive entries off its diagonal is a nonsingular
//! M-matrix. It is stable for both kinds. The certificate needs that test and no other
//! decomposition: each of its eigenvalues and norms is where the test changes its answer.

use std::ops::{DivAssign, Mul, SubAssign};

use nalgebra::DVectorView;

/// Row, column and value. Entries at the same place add up.
pub type Triplet = (usize, usize, f64);

/// An order of elimination, and the envelope around the diagonal that holds all its fill-in.
#[derive(Debug, Clone)]
pub struct SparsityPattern {
    /// The row that is eliminated at each step.
    order: Vec<usize>,
    /// The inverse of `order`.
    step_of: Vec<usize>,
    /// For each step, the earliest one that it touches.
    first: Vec<usize>,
    /// Where each step's part of the envelope begins; one more than there are steps.
    start: Vec<usize>,
}

impl SparsityPattern {
    /// Has room for the entries, their transposes and the diagonal.
    pub fn of(size: usize, entries: impl IntoIterator<Item = Triplet>) -> Self {
        let mut adjacent = vec![Vec::new(); size];
        for (row, column, _) in entries {
            adjacent[row].push(column);
            adjacent[column].push(row);
        }
        let order = reverse_cuthill_mckee(&adjacent);
        let mut step_of = vec![0; size];
        for (step, &row) in order.iter().enumerate() {
            step_of[row] = step;
        }
        let first: Vec<usize> = (order.iter().enumerate())
            .map(|(step, &row)| adjacent[row].iter().map(|&j| step_of[j]).fold(step, usize::min))
            .collect();
        let mut start = vec![0];
        for (step, first) in first.iter().enumerate() {
            start.push(start[step] + step - first);
        }
        Self { order, step_of, first, start }
    }

    /// The LU factors of a matrix that fits this pattern, if all its pivots are positive.
    pub fn factor(&self, entries: impl IntoIterator<Item = Triplet>) -> Option<LuFactors<'_>> {
        let size = self.order.len();
        let mut lower = vec![0.0; self.start[size]];
        let mut upper = lower.clone();
        let mut pivots = vec![0.0; size];
        for (row, column, value) in entries {
            let (i, j) = (self.step_of[row], self.step_of[column]);
            match i.cmp(&j) {
                std::cmp::Ordering::Equal => pivots[i] += value,
                std::cmp::Ordering::Greater => lower[self.slot(i, j)] += value,
                std::cmp::Ordering::Less => upper[self.slot(j, i)] += value,
            }
        }

        for i in 0..size {
            for (j, pivot) in (self.first[i]..).zip(&pivots[self.first[i]..i]) {
                let shared = self.first[i].max(self.first[j]);
                let of_i = self.slot(i, shared)..self.slot(i, j);
                let of_j = self.slot(j, shared)..self.slot(j, j);
                let at = of_i.end;
                upper[at] -= dot(&lower[of_j.clone()], &upper[of_i.clone()]);
                lower[at] = (lower[at] - dot(&lower[of_i], &upper[of_j])) / pivot;
            }
            let of_i = self.start[i]..self.start[i + 1];
            pivots[i] -= dot(&lower[of_i.clone()], &upper[of_i]);
            if !pivots[i].is_finite() || pivots[i] <= 0.0 {
                return None;
            }
        }
        Some(LuFactors { pattern: self, lower, upper, pivots })
    }

    pub fn has_positive_pivots(&self, entries: impl IntoIterator<Item = Triplet>) -> bool {
        self.factor(entries).is_some()
    }

    /// Where the entries that join a step with an earlier one are stored.
    fn slot(&self, step: usize, earlier: usize) -> usize {
        self.start[step] + earlier - self.first[step]
    }
}

/// L by rows, with a unit diagonal, and U by columns.
pub struct LuFactors<'a> {
    pattern: &'a SparsityPattern,
    lower: Vec<f64>,
    upper: Vec<f64>,
    pivots: Vec<f64>,
}

impl LuFactors<'_> {
    /// Replaces b by A⁻¹ b. With vectors for entries, it solves for several b at once.
    pub fn solve<T>(&self, b: &mut [T])
    where
        T: Copy + SubAssign + DivAssign<f64> + Mul<f64, Output = T>,
    {
        let SparsityPattern { order, first, start, .. } = self.pattern;
        for (i, &row) in order.iter().enumerate() {
            let mut rest = b[row];
            for (&earlier, &l) in order[first[i]..i].iter().zip(&self.lower[start[i]..]) {
                rest -= b[earlier] * l;
            }
            b[row] = rest;
        }
        for (i, &row) in order.iter().enumerate().rev() {
            b[row] /= self.pivots[i];
            let solved = b[row];
            for (&earlier, &u) in order[first[i]..i].iter().zip(&self.upper[start[i]..]) {
                b[earlier] -= solved * u;
            }
        }
    }
}

pub fn transposed((row, column, value): Triplet) -> Triplet {
    (column, row, value)
}

pub fn diagonal(size: usize, value: impl Fn(usize) -> f64) -> impl Iterator<Item = Triplet> {
    (0..size).map(move |i| (i, i, value(i)))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    DVectorView::from_slice(a, a.len()).dot(&DVectorView::from_slice(b, b.len()))
}

/// Breadth first from a row with few entries, reversed: this keeps the envelope narrow.
fn reverse_cuthill_mckee(adjacent: &[Vec<usize>]) -> Vec<usize> {
    let mut roots: Vec<usize> = (0..adjacent.len()).collect();
    roots.sort_by_key(|&row| adjacent[row].len());
    let mut seen = vec![false; adjacent.len()];
    let mut is_new = |row: &usize| !std::mem::replace(&mut seen[*row], true);
    let mut order = Vec::with_capacity(adjacent.len());
    let mut visited = 0;
    for root in roots {
        order.extend(Some(root).filter(&mut is_new));
        while let Some(&row) = order.get(visited) {
            let known = order.len();
            order.extend(adjacent[row].iter().copied().filter(&mut is_new));
            order[known..].sort_by_key(|&row| adjacent[row].len());
            visited += 1;
        }
    }
    order.reverse();
    order
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::design::graph::{Graph, examples};

    #[test]
    fn solutions_satisfy_their_equations() {
        for seed in 0..200 {
            let graph = Graph::new(&examples::random(seed)).unwrap();
            let pattern = SparsityPattern::of(graph.len(), graph.pinned_laplacian());
            let mut x: Vec<f64> = (0..graph.len()).map(|i| i as f64).collect();
            pattern.factor(graph.pinned_laplacian()).unwrap().solve(&mut x);
            for i in 0..graph.len() {
                let row = graph.pinned_laplacian().filter(|entry| entry.0 == i);
                let product: f64 = row.map(|(_, j, value)| value * x[j]).sum();
                assert_relative_eq!(product, i as f64, epsilon = 1e-9);
            }
        }
    }

    #[test]
    fn a_ring_and_a_star_need_room_in_proportion_to_their_size() {
        let ring = (0..500).map(|i| (i, (i + 1) % 500, 1.0));
        let star = (1..500).map(|i| (0, i, 1.0));
        assert!(SparsityPattern::of(500, ring).start[500] <= 1000);
        assert!(SparsityPattern::of(500, star).start[500] <= 1000);
    }
}
