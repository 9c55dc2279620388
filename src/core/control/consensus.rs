//! The consensus law.

use crate::config::ControlSettings;
use crate::support::norm;

/// One agent's consensus error, and the feedback that it gives.
///
/// ```text
/// e_k = Σ_j a_j (x̃_k − x̃_jk) + b (x̃_k − x_lk)      k = 1..n
/// r   = Σ_k λ_k e_k
/// z   = [r, e_1, .., e_(n−1)]
/// ```
///
/// `x̃ = x − s` is a state less its formation offset, `a_j` the weight of the edge from neighbour
/// `j`, `b` is 1 for an agent that hears the leader, and `x_l` is the leader's state. The feedback
/// `−c r` is a top derivative: m/s² for an arm. It stabilises the formation only for gains that
/// the certificate accepts.
#[derive(Debug, Clone)]
pub struct ConsensusLaw {
    gain: f64,
    lambda: Vec<f64>,
    outputs: usize,
    error: Vec<f64>,
}

impl ConsensusLaw {
    pub fn new(settings: &ControlSettings, outputs: usize) -> Self {
        Self {
            gain: settings.gain,
            lambda: settings.lambda.clone(),
            outputs,
            error: vec![0.0; settings.lambda.len() * outputs],
        }
    }

    /// Starts a tick's sum.
    pub fn clear(&mut self) {
        self.error.fill(0.0);
    }

    /// Adds the term of one neighbour, or of the leader.
    pub fn couple(&mut self, weight: f64, own: &[f64], other: &[f64]) {
        for ((error, own), other) in self.error.iter_mut().zip(own).zip(other) {
            *error += weight * (own - other);
        }
    }

    /// `−c r`, for one output.
    pub fn feedback(&self, output: usize) -> f64 {
        -self.gain * self.r(output)
    }

    /// `‖z‖`.
    pub fn error_norm(&self) -> f64 {
        let lower_orders = &self.error[..self.error.len() - self.outputs];
        let r = (0..self.outputs).map(|output| self.r(output));
        norm(r.chain(lower_orders.iter().copied()))
    }

    fn r(&self, output: usize) -> f64 {
        let orders = self.error[output..].iter().step_by(self.outputs);
        self.lambda.iter().zip(orders).map(|(lambda, error)| lambda * error).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weighs_neighbours_and_orders() {
        let settings = ControlSettings { gain: 10.0, lambda: vec![2.0, 3.0], ..Default::default() };
        let mut law = ConsensusLaw::new(&settings, 2);
        let own = [1.0, 2.0, 3.0, 4.0];
        law.couple(1.0, &own, &[0.0, 2.0, 3.0, 3.0]);
        law.couple(0.5, &own, &[1.0, 0.0, 1.0, 4.0]);
        // e_1 = [1, 1] and e_2 = [1, 1], so r = [5, 5].
        assert_eq!([law.feedback(0), law.feedback(1)], [-50.0, -50.0]);
        assert_eq!(law.error_norm(), 52.0_f64.sqrt());
    }
}
