//! Whether the consensus law is stable as it really runs: in ticks, and with delays.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::model::Graph;
use crate::scenario::{MAX_DELAY_TICKS, Settings};

/// The tracking errors' linear loop, with f and h cancelled. Each agent is a chain of integrators
/// whose input
///
/// ```text
/// u_i = −c Σ_k λ_k ((l_ii + b_i) ϑ_ik − Σ_j a_ij ϑ̂_jk)
/// ```
///
/// is held for a tick, and acts `command_delay` late. `ϑ̂_j` is the neighbour's error of
/// `network_delay` ago, moved forward under the input that it commanded then.
#[derive(Clone, Copy)]
pub struct SampledLoop<'a> {
    pub graph: &'a Graph,
    pub lambda: &'a [f64],
    pub gain: f64,
    /// In Hz.
    pub rate: f64,
    /// In s; it counts in whole ticks.
    pub network_delay: f64,
    /// In s.
    pub command_delay: f64,
}

impl<'a> SampledLoop<'a> {
    pub fn new(graph: &'a Graph, settings: &'a Settings) -> Self {
        Self {
            graph,
            lambda: &settings.control.lambda,
            gain: settings.control.gain,
            rate: settings.rate,
            network_delay: settings.network.delay,
            command_delay: settings.plant.command_delay,
        }
    }

    /// A rate, no lower than this one, whose tick is too short to matter to the loop.
    pub fn near_continuous_rate(&self) -> f64 {
        self.rate.max(20.0 * fastest_mode(self.graph, self.gain, self.lambda))
    }

    /// The same gains, in nearly continuous time and without delays.
    pub fn idealized(self) -> Self {
        Self { rate: self.near_continuous_rate(), network_delay: 0.0, command_delay: 0.0, ..self }
    }

    /// Runs the loop from a random error, which excites every mode, and sees whether that grows.
    ///
    /// An agent's own state and its neighbours' differ in age, so the loop does not split into the
    /// modes of H, and its eigenvalues would cost (N n delay)³. Simulation has a limit: a mode that
    /// grows less than a hundredfold in half the run (1,000 to 20,000 ticks) passes as stable.
    pub fn is_stable(&self) -> bool {
        const CONVERGED: f64 = 1e-9;
        const DIVERGED: f64 = 1e30;
        const GROWN: f64 = 100.0;
        const WORK: usize = 4_000_000;
        // No scenario may have a longer delay, so a search for a rate need not go further.
        if self.network_delay.max(self.command_delay) * self.rate > MAX_DELAY_TICKS as f64 + 1e-6 {
            return false;
        }
        let mut run = LoopState::new(self);
        let memory = run.network_ticks + run.command_ticks + 2;
        let affordable = WORK / (self.graph.len() + self.graph.edges().len());
        let half = affordable.clamp(2000, 40_000).max(100 * memory) / 2;

        let mut peaks = [0.0_f64; 2];
        for tick in 0..2 * half {
            let size = run.step(tick);
            if !size.is_finite() || size > DIVERGED {
                return false;
            }
            if size < CONVERGED {
                return true;
            }
            peaks[tick / half] = peaks[tick / half].max(size);
        }
        peaks[1] < GROWN * peaks[0]
    }
}

/// An estimate of the continuous loop's fastest mode, in rad/s.
pub fn fastest_mode(graph: &Graph, gain: f64, lambda: &[f64]) -> f64 {
    let degree = (0..graph.len()).map(|i| graph.degree(i)).fold(0.0, f64::max);
    let feedback = 2.0 * gain * degree * lambda[lambda.len() - 1];
    lambda.windows(2).map(|pair| pair[0] / pair[1]).fold(feedback, f64::max)
}

struct LoopState<'a> {
    setup: SampledLoop<'a>,
    network_ticks: usize,
    /// The whole ticks of the command delay.
    command_ticks: usize,
    /// The parts of a tick before and after a new input begins to act.
    parts: [IntegratorFlow; 2],
    /// The flow over a message's age.
    extrapolation: IntegratorFlow,
    /// n errors per agent.
    errors: Vec<f64>,
    /// Ring buffers over the latest ticks: each agent's input, and its `Σ λ_k ϑ_k` as its
    /// neighbours will extrapolate it.
    inputs: Vec<Vec<f64>>,
    sent: Vec<Vec<f64>>,
    degrees: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> LoopState<'a> {
    fn new(setup: &SampledLoop<'a>) -> Self {
        let (agents, order, period) = (setup.graph.len(), setup.lambda.len(), 1.0 / setup.rate);
        let network_ticks = (setup.network_delay * setup.rate - 1e-9).ceil() as usize;
        let command_lag = setup.command_delay * setup.rate;
        let before = command_lag.fract() * period;
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        Self {
            setup: *setup,
            network_ticks,
            command_ticks: command_lag as usize,
            parts: [before, period - before].map(|span| IntegratorFlow::over(span, order)),
            extrapolation: IntegratorFlow::over(network_ticks as f64 * period, order),
            errors: (0..agents * order).map(|_| rng.random_range(-1.0..1.0)).collect(),
            inputs: vec![vec![0.0; agents]; command_lag as usize + 2],
            sent: vec![vec![0.0; agents]; network_ticks + 1],
            degrees: (0..agents).map(|i| setup.graph.degree(i)).collect(),
            scratch: vec![0.0; order],
        }
    }

    /// Returns the sum of the errors' magnitudes after the tick.
    fn step(&mut self, tick: usize) -> f64 {
        let SampledLoop { graph, lambda, gain, .. } = self.setup;
        let order = lambda.len();
        let weighted = |errors: &[f64]| errors.iter().zip(lambda).map(|(e, l)| e * l).sum::<f64>();
        let slot = |ring: &[Vec<f64>], age: usize| (tick + ring.len() - age) % ring.len();
        let (sending, arriving) = (slot(&self.sent, 0), slot(&self.sent, self.network_ticks));
        let [commanded, acting, acted] =
            [0, self.command_ticks, self.command_ticks + 1].map(|age| slot(&self.inputs, age));

        if self.network_ticks == 0 {
            for (sent, errors) in self.sent[0].iter_mut().zip(self.errors.chunks_exact(order)) {
                *sent = weighted(errors);
            }
        }
        for (i, errors) in self.errors.chunks_exact_mut(order).enumerate() {
            let received = &self.sent[arriving];
            let pull: f64 = graph.neighbours(i).iter().map(|&(j, a)| a * received[j]).sum();
            let input = -gain * (self.degrees[i] * weighted(errors) - pull);
            self.inputs[commanded][i] = input;
            if self.network_ticks > 0 {
                self.scratch.copy_from_slice(errors);
                self.extrapolation.advance(&mut self.scratch, input);
                self.sent[sending][i] = weighted(&self.scratch);
            }
            self.parts[0].advance(errors, self.inputs[acted][i]);
            self.parts[1].advance(errors, self.inputs[acting][i]);
        }
        self.errors.iter().map(|error| error.abs()).sum()
    }
}

/// The exact motion of a chain of integrators over a span t: the terms `t^k / k!`, from k = 1.
struct IntegratorFlow(Vec<f64>);

impl IntegratorFlow {
    fn over(span: f64, order: usize) -> Self {
        Self((1..=order).map(|k| (1..=k).map(|factor| span / factor as f64).product()).collect())
    }

    fn advance(&self, chain: &mut [f64], input: f64) {
        for k in 0..chain.len() {
            let higher = chain[k + 1..].iter().chain([&input]);
            chain[k] += higher.zip(&self.0).map(|(value, term)| value * term).sum::<f64>();
        }
    }
}
