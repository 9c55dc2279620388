//! A chain of integrators, with h and g from formulas or from a user's code.

use std::sync::Arc;

/// The known part of an agent's dynamics.
///
/// An agent of order n with p outputs has a state of n blocks of p entries, lowest derivative
/// first, and obeys
///
/// ```text
/// x_k' = x_{k+1}  for k < n,          x_n' = h(x) + g(x) u + f(x)
/// ```
///
/// where u has p entries and f is what the agents learn. g should be invertible wherever the
/// agents go; where it is not, the inputs that have no effect are set to zero.
pub trait Plant: Send + Sync {
    /// The order n, at least 1.
    fn order(&self) -> usize;
    /// The number of outputs p, at least 1.
    fn outputs(&self) -> usize;
    /// Writes the p entries of h.
    fn drift(&self, state: &[f64], h: &mut [f64]);
    /// Writes the p × p entries of g, by rows.
    fn input_gain(&self, state: &[f64], g: &mut [f64]);
}

/// A [`Plant`], with buffers for h and g so that evaluating and inverting it does not allocate.
#[derive(Clone)]
pub struct Chain {
    pub(super) plant: Arc<dyn Plant>,
    pub(super) fingerprint: String,
    /// The largest magnitude of each input. It is infinite until it is set.
    pub max_command: Vec<f64>,
    h: Vec<f64>,
    g: Vec<f64>,
}

impl Chain {
    /// Chains with the same `description` can share samples.
    pub fn new(plant: Arc<dyn Plant>, description: &str) -> Self {
        let (n, p) = (plant.order(), plant.outputs());
        let fingerprint = super::fingerprint("chain", &format!("{n} {p} {description}"));
        let max_command = vec![f64::INFINITY; p];
        Self { plant, fingerprint, max_command, h: vec![0.0; p], g: vec![0.0; p * p] }
    }

    /// `h + g u`.
    pub(super) fn acceleration(&mut self, state: &[f64], input: &[f64], out: &mut [f64]) {
        self.plant.drift(state, out);
        self.plant.input_gain(state, &mut self.g);
        for (out, row) in out.iter_mut().zip(self.g.chunks_exact(input.len())) {
            *out += row.iter().zip(input).map(|(g, u)| g * u).sum::<f64>();
        }
    }

    /// `g⁻¹ (a − h)`. The result is always finite: entries that cannot be solved for are zero.
    pub(super) fn input_for(&mut self, state: &[f64], acceleration: &[f64], input: &mut [f64]) {
        self.plant.drift(state, &mut self.h);
        self.plant.input_gain(state, &mut self.g);
        for ((u, a), h) in input.iter_mut().zip(acceleration).zip(&self.h) {
            *u = a - h;
        }
        solve_in_place(&mut self.g, input);
        input.iter_mut().filter(|u| !u.is_finite()).for_each(|u| *u = 0.0);
    }

    /// The sign of g's determinant, or `None` where g is singular or undefined.
    pub fn gain_sign(&mut self, state: &[f64]) -> Option<f64> {
        self.plant.input_gain(state, &mut self.g);
        self.h.fill(0.0);
        solve_in_place(&mut self.g, &mut self.h)
    }

    pub fn has_finite_drift(&mut self, state: &[f64]) -> bool {
        self.plant.drift(state, &mut self.h);
        self.h.iter().all(|h| h.is_finite())
    }
}

/// Turns b into `A⁻¹ b` by elimination with partial pivoting; nalgebra's LU would allocate.
/// Returns the sign of A's determinant. If A is singular it returns `None`, and the unknowns that
/// lack a pivot are zero.
fn solve_in_place(a: &mut [f64], b: &mut [f64]) -> Option<f64> {
    let p = b.len();
    let negligible = 1e-12 * a.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
    let is_pivot = |entry: f64| entry.abs() > negligible;
    let mut sign = a.iter().all(|entry| entry.is_finite()).then_some(1.0);
    for k in 0..p {
        let by_size = |i: &usize, j: &usize| a[i * p + k].abs().total_cmp(&a[j * p + k].abs());
        let best = (k..p).max_by(by_size).unwrap_or(k);
        if !is_pivot(a[best * p + k]) {
            sign = None;
            continue;
        }
        (k..p).for_each(|column| a.swap(k * p + column, best * p + column));
        b.swap(k, best);
        sign = sign.map(|sign| sign * a[k * p + k].signum() * if best == k { 1.0 } else { -1.0 });
        for row in k + 1..p {
            let factor = a[row * p + k] / a[k * p + k];
            (k..p).for_each(|column| a[row * p + column] -= factor * a[k * p + column]);
            b[row] -= factor * b[k];
        }
    }
    for k in (0..p).rev() {
        let known: f64 = (k + 1..p).map(|column| a[k * p + column] * b[column]).sum();
        b[k] = if is_pivot(a[k * p + k]) { (b[k] - known) / a[k * p + k] } else { 0.0 };
    }
    sign
}

/// `x1`, `x2`, ...
pub fn state_names(dimension: usize) -> Vec<String> {
    (1..=dimension).map(|k| format!("x{k}")).collect()
}
