//! A [`SampledLoop`] in motion: one output of every agent, in the order of an agent's tick.

use mas_gp_core::control::{Observer, StateEstimator};
use mas_gp_core::wire::ExchangeGrid;

use super::sampled_loop::{DisturbanceEstimate, SampledLoop};

/// What can disturb an agent, by 1 and for one tick.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Impulse {
    /// `f − f̂`, which the observer or the estimator sees.
    Prediction,
    /// An error in the top derivative that they do not see, since the model explains it.
    Command,
    /// A step of d̂.
    Compensation,
    /// Noise on this entry of the measured state.
    Sensor(usize),
}

pub struct LoopState<'a> {
    setup: SampledLoop<'a>,
    tick: usize,
    order: usize,
    period: f64,
    exchange_ticks: usize,
    network_ticks: usize,
    /// The command delay that acts, and the one that the agents assume.
    actual: Lag,
    assumed: Lag,
    /// The flows over a tick, over its parts before and after a new input begins to act, and over the
    /// network's delay.
    whole_tick: IntegratorFlow,
    parts: [IntegratorFlow; 2],
    in_transit: IntegratorFlow,
    estimator_gains: [f64; 3],

    /// The leader as it is, and as the pinned agents take it to be.
    leader: SharedState,
    heard_leader: SharedState,
    agents: Vec<AgentLoop>,
    /// Each agent as its neighbours take it to be.
    heard: Vec<SharedState>,
    /// A ring of the exchanges that are on their way.
    sent: Vec<Vec<SharedState>>,
}

/// A chain of integrators under a constant top derivative.
#[derive(Clone)]
struct SharedState {
    state: Vec<f64>,
    top: f64,
    /// An agent's estimate of the leader's top derivative.
    leader_top: f64,
}

#[derive(Clone)]
struct AgentLoop {
    actual: Vec<f64>,
    /// What it acts on and sends.
    known: SharedState,
    estimated: [f64; 2],
    last_velocity: f64,
    /// d̂
    compensation: f64,
    /// A ring of its latest inputs.
    inputs: Vec<f64>,
    degree: f64,
}

/// A delay in whole ticks, and the share of one more.
#[derive(Clone, Copy)]
struct Lag(usize, f64);

impl<'a> LoopState<'a> {
    /// At rest, with no error.
    pub fn new(setup: &SampledLoop<'a>) -> Self {
        let (order, period) = (setup.lambda.len(), 1.0 / setup.rate);
        let network_ticks = (setup.network_delay * setup.rate - 1e-9).ceil() as usize;
        let exchange_ticks = ExchangeGrid::new(setup.rate, setup.network_rate).ticks as usize;
        let lag = |delay: f64| Lag((delay * setup.rate) as usize, (delay * setup.rate).fract());
        let actual = lag(setup.command_delay + setup.undeclared_delay);
        let flow = |ticks: f64| IntegratorFlow::over(ticks * period, order);
        let rest = SharedState { state: vec![0.0; order], top: 0.0, leader_top: 0.0 };
        let agent = |index| AgentLoop {
            actual: rest.state.clone(),
            known: rest.clone(),
            estimated: [0.0; 2],
            last_velocity: 0.0,
            compensation: 0.0,
            inputs: vec![0.0; (actual.0 + 3).next_power_of_two()],
            degree: setup.graph.degree(index),
        };
        let heard = vec![rest.clone(); setup.graph.len()];
        Self {
            setup: *setup,
            tick: 0,
            order,
            period,
            exchange_ticks,
            network_ticks,
            actual,
            assumed: if setup.knows_input { actual } else { lag(setup.command_delay) },
            whole_tick: flow(1.0),
            parts: [flow(actual.1), flow(1.0 - actual.1)],
            in_transit: flow(network_ticks as f64),
            estimator_gains: match setup.compensation {
                DisturbanceEstimate::Estimator { bandwidth, .. } => {
                    StateEstimator::gains(bandwidth, period)
                }
                _ => [0.0; 3],
            },
            agents: (0..setup.graph.len()).map(agent).collect(),
            sent: vec![heard.clone(); network_ticks / exchange_ticks + 1],
            heard,
            leader: rest.clone(),
            heard_leader: rest,
        }
    }

    /// Sets each entry of each agent's error, before the first tick.
    pub fn start_from(&mut self, mut error: impl FnMut(usize, usize) -> f64) {
        for (index, agent) in self.agents.iter_mut().enumerate() {
            agent.actual.iter_mut().enumerate().for_each(|(entry, x)| *x = error(index, entry));
            let (position, velocity) = (agent.actual[0], agent.actual[self.order - 1]);
            agent.estimated = [position - velocity * self.period, velocity];
            agent.last_velocity = velocity;
        }
    }

    /// For how many ticks an input can stay on its way.
    pub fn memory(&self) -> usize {
        self.network_ticks + self.exchange_ticks + self.actual.0 + 1
    }

    pub fn exchange_ticks(&self) -> usize {
        self.exchange_ticks
    }

    /// Each agent's position error.
    pub fn errors(&self) -> impl Iterator<Item = f64> {
        self.agents.iter().map(|agent| agent.actual[0] - self.leader.state[0])
    }

    /// The sum of the magnitudes of all entries of all errors.
    pub fn size(&self) -> f64 {
        let entries = self.agents.iter().flat_map(|it| it.actual.iter().zip(&self.leader.state));
        entries.map(|(agent, leader)| (agent - leader).abs()).sum()
    }

    /// Runs a tick, in which an agent may be disturbed.
    pub fn step(&mut self, impulse: Option<(usize, Impulse)>) {
        self.step_with_leader(impulse, 0.0);
    }

    /// The same, with a top derivative that the leader takes on just after it has sent its state.
    pub fn step_with_leader(&mut self, impulse: Option<(usize, Impulse)>, leader_top: f64) {
        let impulse_of = |index| impulse.filter(|(agent, _)| *agent == index).map(|(_, it)| it);
        let is_exchange = self.tick.is_multiple_of(self.exchange_ticks);

        for shared in self.heard.iter_mut().chain([&mut self.heard_leader]) {
            self.whole_tick.advance(&mut shared.state, shared.top);
        }
        if is_exchange {
            self.heard_leader.assign(&self.leader);
        }
        if self.network_ticks > 0
            && let Some(sent_at) = self.tick.checked_sub(self.network_ticks)
            && sent_at.is_multiple_of(self.exchange_ticks)
        {
            self.receive(sent_at);
        }
        (0..self.agents.len()).for_each(|index| self.observe(index, impulse_of(index)));
        if is_exchange && self.network_ticks == 0 {
            self.send();
            self.receive(self.tick);
        }
        (0..self.agents.len()).for_each(|index| self.act(index, impulse_of(index)));
        if is_exchange && self.network_ticks > 0 {
            self.send();
        }

        self.leader.top = leader_top;
        self.whole_tick.advance(&mut self.leader.state, leader_top);
        self.tick += 1;
    }

    fn slot_of(&self, tick: usize) -> usize {
        tick / self.exchange_ticks % self.sent.len()
    }

    fn send(&mut self) {
        let slot = self.slot_of(self.tick);
        for (sent, agent) in self.sent[slot].iter_mut().zip(&self.agents) {
            sent.assign(&agent.known);
        }
    }

    fn receive(&mut self, sent_at: usize) {
        let slot = self.slot_of(sent_at);
        for (heard, sent) in self.heard.iter_mut().zip(&self.sent[slot]) {
            heard.assign(sent);
            self.in_transit.advance(&mut heard.state, heard.top);
        }
    }

    /// Measures the state, and updates d̂ and the estimate of the leader's top derivative.
    fn observe(&mut self, index: usize, impulse: Option<Impulse>) {
        let (agent, dt, graph) = (&mut self.agents[index], self.period, self.setup.graph);
        let [before, after] = agent.acting(self.tick.wrapping_sub(1), self.assumed);
        let expected = self.assumed.1 * before + (1.0 - self.assumed.1) * after;
        let measured = &mut agent.known.state;
        measured.copy_from_slice(&agent.actual);
        if let Some(Impulse::Sensor(entry)) = impulse {
            measured[entry] += 1.0;
        }

        match self.setup.compensation {
            DisturbanceEstimate::None => {}
            DisturbanceEstimate::Observer { bandwidth } => {
                let velocity = measured[self.order - 1];
                let change = velocity - std::mem::replace(&mut agent.last_velocity, velocity);
                let unexplained = change / dt - expected - agent.compensation;
                agent.compensation += Observer::gain(bandwidth, dt) * unexplained;
            }
            DisturbanceEstimate::Estimator { gives_state, .. } => {
                self.whole_tick.advance(&mut agent.estimated, expected + agent.compensation);
                let (error, gains) = (measured[0] - agent.estimated[0], self.estimator_gains);
                agent.estimated[0] += gains[0] * error;
                agent.estimated[1] += gains[1] * error / dt;
                agent.compensation += gains[2] * error / (dt * dt);
                if gives_state {
                    measured.copy_from_slice(&agent.estimated);
                }
            }
        }
        agent.compensation += f64::from(impulse == Some(Impulse::Compensation));

        agent.known.leader_top = if graph.is_pinned(index) {
            self.heard_leader.top
        } else if self.setup.relay {
            let relayed =
                graph.neighbours(index).iter().map(|&(j, a)| a * self.heard[j].leader_top);
            relayed.sum::<f64>() / agent.degree
        } else {
            0.0
        };
    }

    /// Finds the input, and moves the agent on by a tick.
    fn act(&mut self, index: usize, impulse: Option<Impulse>) {
        let SampledLoop { graph, lambda, gain, compensation, .. } = self.setup;
        let weighted =
            |of: &SharedState| of.state.iter().zip(lambda).map(|(x, l)| x * l).sum::<f64>();
        let neighbours = graph.neighbours(index).iter().map(|&(j, a)| a * weighted(&self.heard[j]));
        let pin = if graph.is_pinned(index) { weighted(&self.heard_leader) } else { 0.0 };
        let agent = &mut self.agents[index];
        let consensus = agent.degree * weighted(&agent.known) - neighbours.sum::<f64>() - pin;
        agent.known.top = agent.known.leader_top - gain * consensus;

        let is_left =
            matches!(compensation, DisturbanceEstimate::Estimator { is_cancelled: false, .. });
        let input = agent.known.top - if is_left { 0.0 } else { agent.compensation };
        let slot = agent.slot_of(self.tick);
        agent.inputs[slot] = input + f64::from(impulse == Some(Impulse::Command));
        let unknown = f64::from(impulse == Some(Impulse::Prediction));
        for (part, input) in self.parts.iter().zip(agent.acting(self.tick, self.actual)) {
            part.advance(&mut agent.actual, input + unknown);
        }
    }
}

impl SharedState {
    fn assign(&mut self, other: &Self) {
        self.state.copy_from_slice(&other.state);
        (self.top, self.leader_top) = (other.top, other.leader_top);
    }
}

impl AgentLoop {
    /// The ring's length is a power of two, so a tick before the first may wrap around.
    fn slot_of(&self, tick: usize) -> usize {
        tick & (self.inputs.len() - 1)
    }

    /// The inputs that act in the first and in the second part of a tick.
    fn acting(&self, tick: usize, Lag(ticks, _): Lag) -> [f64; 2] {
        [ticks + 1, ticks].map(|age| self.inputs[self.slot_of(tick.wrapping_sub(age))])
    }
}

/// The exact motion of a chain of integrators over a span t: the terms `t^k / k!`, from k = 1.
struct IntegratorFlow(Vec<f64>);

impl IntegratorFlow {
    fn over(span: f64, order: usize) -> Self {
        Self((1..=order).map(|k| (1..=k).map(|factor| span / factor as f64).product()).collect())
    }

    #[inline(always)]
    fn advance(&self, chain: &mut [f64], input: f64) {
        if let ([position, velocity], [first, second]) = (&mut *chain, &self.0[..]) {
            // The order of every arm, for which the loops below cost more than their sums.
            *position += *velocity * first + input * second;
            *velocity += input * first;
            return;
        }
        for k in 0..chain.len() {
            let higher = chain[k + 1..].iter().chain([&input]);
            chain[k] += higher.zip(&self.0).map(|(value, term)| value * term).sum::<f64>();
        }
    }
}
