//! One simulated plant: its motion, its late commands and its noisy sensors.

mod command_delay;
#[cfg(test)]
mod tests;
mod true_arm;
mod unknown_dynamics;

use mas_gp_core::model::{Measurement, Model};
use mas_gp_core::support::Result;
use mas_gp_core::wire::Stamp;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use self::command_delay::DelayLine;
pub use self::true_arm::{JointFriction, TrueArm};
pub use self::unknown_dynamics::UnknownDynamics;
use crate::design::scenario::{Files, SensorNoise, Settings};
use crate::design::{Experiment, random_stream, start_coordinates};

/// A joint this fast, in rad/s, turns too far in a tick to be simulated.
const DIVERGED_JOINT_SPEED: f64 = 1e4;
const DIVERGED_STATE: f64 = 1e12;

pub struct SimulatedPlant {
    unknown: UnknownDynamics,
    period: f64,
    tick: u64,
    commands: DelayLine,
    /// Whether any command has arrived yet.
    is_commanded: bool,
    /// The input that acts now.
    input: Vec<f64>,
    effort: Vec<f64>,
    /// The true coordinates.
    actual: Vec<f64>,
    state: Vec<f64>,
    measured: Vec<f64>,
    noise: Option<SensorNoise>,
    random: ChaCha8Rng,
    f: Vec<f64>,
    integrator: RungeKutta,
}

impl SimulatedPlant {
    /// An agent's plant, at its start.
    pub fn of(experiment: &Experiment, index: usize) -> Result<Self> {
        let (model, mut leader) = (&experiment.models[index], experiment.leader.clone());
        let leader = leader.advance(Stamp::default(), 0, 0.0);
        let (mut reference, mut top) = (vec![0.0; model.dimension()], vec![0.0; model.outputs()]);
        let mut formation = experiment.formations[index].clone();
        formation.sample(leader.phase, leader.phase_rate, &mut reference, &mut top);
        reference.iter_mut().zip(&leader.state).for_each(|(offset, leader)| *offset += leader);
        Self::new(experiment.settings(), experiment.scenario.files(), index, model, &reference)
            .map_err(|error| experiment.scenario.locate(error))
    }

    /// `reference_start` is the state of the agent's reference at time 0.
    pub fn new(
        settings: &Settings,
        files: &Files,
        agent_index: usize,
        model: &Model,
        reference_start: &[f64],
    ) -> Result<Self> {
        let (coordinates, inputs) = (model.coordinate_count(), model.inputs());
        let mut plant = Self {
            unknown: UnknownDynamics::new(settings, files, agent_index, model)?,
            actual: start_coordinates(settings, agent_index, model, reference_start)?,
            period: settings.period(),
            tick: 0,
            commands: DelayLine::new(settings, agent_index, inputs),
            is_commanded: false,
            input: vec![0.0; inputs],
            effort: vec![0.0; inputs],
            state: vec![0.0; model.dimension()],
            measured: vec![0.0; coordinates],
            noise: settings.for_agent(agent_index).plant.sensor_noise,
            random: random_stream(settings.seed, agent_index, b"sensors"),
            f: vec![0.0; model.outputs()],
            integrator: RungeKutta::new(coordinates),
        };
        plant.keep_steady();
        plant.effort.copy_from_slice(&plant.input);
        plant.measure();
        Ok(plant)
    }

    /// As measured, with noise.
    pub fn coordinates(&self) -> &[f64] {
        &self.measured
    }

    /// Without noise.
    pub fn true_coordinates(&self) -> &[f64] {
        &self.actual
    }

    /// The mean input over the last tick.
    pub fn effort(&self) -> &[f64] {
        &self.effort
    }

    /// What its driver would report now.
    pub fn measurement(&self, stamp: Stamp) -> Measurement<'_> {
        Measurement { stamp, coordinates: &self.measured, effort: Some(&self.effort) }
    }

    /// The true state.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    #[cfg(test)]
    pub fn true_arm(&mut self) -> &mut TrueArm {
        self.unknown.true_arm.as_mut().unwrap()
    }

    /// Stops an arm, as brakes do.
    #[cfg(test)]
    pub fn stand_still(&mut self) {
        self.actual[self.input.len()..].fill(0.0);
        self.measure();
    }

    /// The true f now, under the input that acted last.
    pub fn unknown(&mut self) -> &[f64] {
        self.unknown.at(self.time(), &self.actual, &self.input, &mut self.f);
        &self.f
    }

    /// Sends a command, and moves on by a tick.
    ///
    /// An input acts until the next arrives. Before the first, the plant is held at zero
    /// acceleration. A command that is not finite, or has the wrong length, is dropped.
    pub fn step(&mut self, command: Option<&[f64]>) {
        let (mut now, end) = (self.tick as f64, (self.tick + 1) as f64);
        let is_usable = |u: &&[f64]| u.len() == self.input.len() && u.iter().all(|u| u.is_finite());
        if let Some(command) = command.filter(is_usable) {
            self.commands.send(now, command);
        }
        if !self.is_commanded {
            self.keep_steady();
        }
        self.effort.fill(0.0);
        while let Some(arrival) = self.commands.arrival_before(end) {
            self.integrate(arrival - now);
            now = arrival;
            self.commands.deliver(&mut self.input);
            self.saturate();
            self.is_commanded = true;
        }
        self.integrate(end - now);
        self.tick += 1;
        self.measure();
    }

    /// Why the simulation of this plant cannot go on.
    pub fn fault(&self) -> Option<&'static str> {
        let exceeds = |values: &[f64], limit| values.iter().any(|value| value.abs() > limit);
        if !self.actual.iter().all(|value| value.is_finite()) {
            Some("it diverged: its state is no longer finite")
        } else if self.unknown.model.arm().is_some()
            && exceeds(&self.actual[self.input.len()..], DIVERGED_JOINT_SPEED)
        {
            Some("it diverged: a joint turns faster than 10,000 rad/s")
        } else if exceeds(&self.actual, DIVERGED_STATE) {
            Some("it diverged: its state has passed 1e12")
        } else {
            None
        }
    }

    fn time(&self) -> f64 {
        self.tick as f64 * self.period
    }

    fn keep_steady(&mut self) {
        self.unknown.steady_input(self.time(), &self.actual, &mut self.input, &mut self.f);
        self.saturate();
    }

    /// The motors give no more than the URDF says.
    fn saturate(&mut self) {
        let Some(arm) = self.unknown.model.arm() else { return };
        for (torque, joint) in self.input.iter_mut().zip(&arm.joints) {
            *torque = torque.clamp(-joint.effort, joint.effort);
        }
    }

    /// Moves on by a share of a tick, under a constant input.
    fn integrate(&mut self, share: f64) {
        let per_tick = self.unknown.true_arm.as_ref().map_or(1, |arm| arm.steps_per_tick);
        let steps = (share * per_tick as f64).ceil();
        let time = self.time();
        for _ in 0..steps as usize {
            self.integrator.step(&mut self.actual, share * self.period / steps, |at, rates| {
                self.unknown.rates(time, at, &self.input, rates);
            });
        }
        self.effort.iter_mut().zip(&self.input).for_each(|(mean, input)| *mean += share * input);
    }

    fn measure(&mut self) {
        self.unknown.state(&self.actual, &mut self.state);
        self.measured.copy_from_slice(&self.actual);
        let Some(noise) = self.noise else { return };
        let first_velocity = self.measured.len() - self.input.len();
        for (index, value) in self.measured.iter_mut().enumerate() {
            let deviation = if index < first_velocity { noise.position } else { noise.velocity };
            *value += deviation * self.random.sample::<f64, _>(StandardNormal);
            let rounded = (*value / noise.step).round() * noise.step;
            if index < first_velocity && rounded.is_finite() {
                *value = rounded;
            }
        }
    }
}

/// The classical method of fourth order, with its scratch space.
struct RungeKutta {
    probe: Vec<f64>,
    slope: Vec<f64>,
    mean_slope: Vec<f64>,
}

impl RungeKutta {
    fn new(dimension: usize) -> Self {
        let zeros = vec![0.0; dimension];
        Self { probe: zeros.clone(), slope: zeros.clone(), mean_slope: zeros }
    }

    fn step(&mut self, x: &mut [f64], dt: f64, mut rates: impl FnMut(&[f64], &mut [f64])) {
        self.probe.copy_from_slice(x);
        self.mean_slope.fill(0.0);
        for (weight, next_probe) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            rates(&self.probe, &mut self.slope);
            for (k, slope) in self.slope.iter().enumerate() {
                self.mean_slope[k] += weight / 6.0 * slope;
                self.probe[k] = x[k] + next_probe * dt * slope;
            }
        }
        x.iter_mut().zip(&self.mean_slope).for_each(|(x, slope)| *x += dt * slope);
    }
}
