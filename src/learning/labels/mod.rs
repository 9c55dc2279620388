//! From measurements to labels that can be trusted.

mod labeller;
mod monitors;
mod torque_history;

pub use self::labeller::Label;
use self::labeller::{Labeller, TickStart};
pub use self::monitors::BoundMonitor;
use self::monitors::JumpMonitor;
pub use self::torque_history::TorqueHistory;
use crate::agent::{Deployment, Experiment, LONGEST_DELAY, Measurement, Notices};
use crate::model::Model;
use crate::scenario::TorqueSource;
use crate::wire::{AgentState, Mode};

/// A state, and f there.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    pub input: Vec<f64>,
    pub label: Vec<f64>,
}

/// Pairs each tick's motion with the torque that was acting, and withholds labels in doubt.
pub struct LabelSource {
    labeller: Labeller,
    pub jumps: JumpMonitor,
    pub history: TorqueHistory,
    trusts_effort: bool,
    period: f64,
    torque: Vec<f64>,
}

impl LabelSource {
    /// A tick longer than three periods and this many s is a gap.
    const GAP: f64 = 0.03;

    pub fn new(experiment: &Experiment, index: usize, deployment: Deployment) -> Self {
        let settings = experiment.settings();
        let model = &experiment.models[index];
        let memory = settings.plant.command_delay.max(LONGEST_DELAY) + Self::GAP;
        Self {
            labeller: Labeller::new(model, settings.learning.window),
            jumps: JumpMonitor::new(experiment, index),
            // Twice what is needed, as jitter can bring ticks closer together than a period.
            history: TorqueHistory::new(
                model.outputs(),
                2 * (settings.whole_ticks(memory) as usize + 4),
            ),
            trusts_effort: match settings.learning.torque_source {
                TorqueSource::Auto => deployment == Deployment::Simulated,
                TorqueSource::Effort => true,
                TorqueSource::Commands => false,
            },
            period: settings.period(),
            torque: vec![0.0; model.outputs()],
        }
    }

    /// Takes in the tick from the agent's `last` state to `measurement`, `dt` seconds later.
    pub fn observe(
        &mut self,
        model: &mut Model,
        last: &AgentState,
        measurement: &Measurement,
        dt: f64,
        notices: &mut Notices,
    ) {
        let is_gap = dt <= 0.0 || dt > Self::GAP.max(3.0 * self.period);
        let knows_delay = last.commanding && last.mode != Mode::Probing;
        if !is_gap && knows_delay && self.find_torque(last, measurement, dt) {
            let AgentState { ref coordinates, ref estimate, eta, .. } = *last;
            let start = TickStart { coordinates, estimate, eta };
            self.labeller.record(model, &start, measurement.coordinates, &self.torque, dt);
        } else {
            self.labeller.interrupt();
        }
        self.jumps.observe(self.labeller.window(), dt, notices);
    }

    fn find_torque(&mut self, last: &AgentState, measurement: &Measurement, dt: f64) -> bool {
        let is_usable = |effort: &&[f64]| {
            effort.len() == self.torque.len() && effort.iter().all(|torque| torque.is_finite())
        };
        match measurement.effort.filter(is_usable).filter(|_| self.trusts_effort) {
            Some(effort) => {
                self.torque.copy_from_slice(effort);
                // An effort speaks for one period, not for a tick that was missed before it.
                dt < 1.5 * self.period
            }
            None => self.history.mean_acting(
                measurement.stamp,
                dt,
                last.command_delay,
                &mut self.torque,
            ),
        }
    }

    /// The label of the window that ends now.
    pub fn label(&self) -> Option<Label<'_>> {
        self.labeller.window().filter(|_| !self.jumps.is_paused())
    }

    /// The label of the last tick alone, and the prediction that was in use over it.
    pub fn last_tick(&self) -> Option<(&[f64], &[f64])> {
        self.labeller.last_tick().filter(|_| !self.jumps.is_paused())
    }
}
