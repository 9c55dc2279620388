//! Whether the consensus law is stable as it really runs: in ticks, and with delays.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::loop_state::LoopState;
use super::search::{bisect, round_down};
use crate::design::graph::Graph;
use crate::design::scenario::{MAX_DELAY_TICKS, Settings, TorqueSource, Velocity};

/// The tracking errors' linear loop, with f and h cancelled. Each agent is a chain of integrators
/// whose input
///
/// ```text
/// u_i = −c Σ_k λ_k ((l_ii + b_i) ϑ_ik − Σ_j a_ij ϑ̂_jk) − d̂_i
/// ```
///
/// is held for a tick, and acts `command_delay` late. `ϑ̂_j` is the neighbour's error as of the last
/// exchange that has arrived, moved forward under the input that it commanded then.
#[derive(Clone, Copy)]
pub struct SampledLoop<'a> {
    pub graph: &'a Graph,
    pub lambda: &'a [f64],
    pub gain: f64,
    /// In Hz.
    pub rate: f64,
    pub network_rate: Option<f64>,
    /// In s; it counts in whole ticks.
    pub network_delay: f64,
    /// In s.
    pub command_delay: f64,
    /// How much later than that commands really act, in s.
    pub undeclared_delay: f64,
    /// Whether the driver reports the input that acted, so that no delay need be assumed.
    pub knows_input: bool,
    pub relay: bool,
    pub compensation: DisturbanceEstimate,
}

/// Where d̂ comes from. Bandwidths are in rad/s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DisturbanceEstimate {
    None,
    Observer { bandwidth: f64 },
    Estimator { bandwidth: f64, gives_state: bool, is_cancelled: bool },
}

impl<'a> SampledLoop<'a> {
    /// Without the observer or the estimator. While the delay is as declared they are told the input
    /// that acts, and so have no bearing on stability.
    pub fn new(graph: &'a Graph, settings: &'a Settings) -> Self {
        Self {
            graph,
            lambda: &settings.control.lambda,
            gain: settings.control.gain,
            rate: settings.rate,
            network_rate: settings.network.rate,
            network_delay: settings.network.delay,
            command_delay: settings.plant.command_delay,
            undeclared_delay: 0.0,
            knows_input: settings.learning.torque_source == TorqueSource::Effort,
            relay: settings.control.relay,
            compensation: DisturbanceEstimate::None,
        }
    }

    /// With them.
    pub fn compensated(graph: &'a Graph, settings: &'a Settings) -> Self {
        let control = &settings.control;
        let compensation =
            match (settings.control.has_output_observer(&settings.learning), control.observer()) {
                (true, 0.0) => DisturbanceEstimate::None,
                (true, bandwidth) => DisturbanceEstimate::Observer { bandwidth },
                (false, bandwidth) => DisturbanceEstimate::Estimator {
                    bandwidth: control.estimator_bandwidth(),
                    gives_state: control.velocity == Velocity::Estimated,
                    is_cancelled: bandwidth > 0.0,
                },
            };
        Self { compensation, ..Self::new(graph, settings) }
    }

    /// A rate, no lower than this one, whose tick is too short to matter to the loop.
    pub fn near_continuous_rate(&self) -> f64 {
        self.rate.max(20.0 * fastest_mode(self.graph, self.gain, self.lambda))
    }

    /// The same loop, with an exchange in every tick and without delays.
    pub fn undelayed(self) -> Self {
        Self { network_rate: None, network_delay: 0.0, command_delay: 0.0, ..self }
    }

    /// That, in nearly continuous time.
    pub fn idealized(self) -> Self {
        Self { rate: self.near_continuous_rate(), ..self.undelayed() }
    }

    /// Simulation has a limit: a mode that grows less than a hundredfold in half the run (1,000 to
    /// 20,000 ticks) passes as stable.
    pub fn is_stable(&self) -> bool {
        self.growth() < 100.0
    }

    /// The undeclared command delay at which the loop turns unstable, in s, to within 1%. It is at
    /// most what is left of the longest delay that a scenario may have.
    pub fn delay_margin(&self) -> f64 {
        let decays = |undeclared_delay| Self { undeclared_delay, ..*self }.growth() < 1.0;
        if !decays(0.0) {
            return 0.0;
        }
        let doubled = std::iter::successors(Some(1.0 / self.rate), |delay| Some(2.0 * delay));
        let too_long = doubled.into_iter().find(|&delay| !decays(delay)).unwrap_or_default();
        let short = if too_long * self.rate > 1.5 { too_long / 2.0 } else { too_long * 1e-3 };
        round_down(bisect(short, too_long, 0.005, decays))
    }

    /// Runs the loop from a random error, which excites every mode, and gives the peak of the run's
    /// second half over that of its first.
    ///
    /// An agent's own state and its neighbours' differ in age, so the loop does not split into the
    /// modes of H, and its eigenvalues would cost (N n delay)³.
    fn growth(&self) -> f64 {
        const CONVERGED: f64 = 1e-9;
        const DIVERGED: f64 = 1e30;
        const WORK: usize = 4_000_000;
        // No scenario may have a longer delay, so a search for a rate need not go further.
        let waiting = self.network_rate.map_or(0.0, f64::recip);
        let longest = self.network_delay.max(self.command_delay + self.undeclared_delay);
        if longest.max(waiting) * self.rate > MAX_DELAY_TICKS as f64 + 1e-6 {
            return f64::INFINITY;
        }
        let (mut run, mut random) = (LoopState::new(self), ChaCha8Rng::seed_from_u64(0));
        run.start_from(|_, _| random.random_range(-1.0..1.0));
        let affordable = WORK / (self.graph.len() + self.graph.edges().len());
        let half = affordable.clamp(2000, 40_000).max(100 * run.memory()) / 2;

        let mut peaks = [0.0_f64; 2];
        for tick in 0..2 * half {
            run.step(None);
            let size = run.size();
            if !size.is_finite() || size > DIVERGED {
                return f64::INFINITY;
            }
            if size < CONVERGED {
                return 0.0;
            }
            peaks[tick / half] = peaks[tick / half].max(size);
        }
        peaks[1] / peaks[0]
    }
}

/// An estimate of the continuous loop's fastest mode, in rad/s.
pub fn fastest_mode(graph: &Graph, gain: f64, lambda: &[f64]) -> f64 {
    let degree = (0..graph.len()).map(|i| graph.degree(i)).fold(0.0, f64::max);
    let feedback = 2.0 * gain * degree * lambda[lambda.len() - 1];
    lambda.windows(2).map(|pair| pair[0] / pair[1]).fold(feedback, f64::max)
}
