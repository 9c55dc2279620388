//! The physical kernel in closed loop, on arms that are upset in ways that no scenario key offers.

mod configurations;
mod random_arms;
mod safeguards;
mod upsets;

use mas_gp_core::model::JointVector;
use mas_gp_core::wire::{LearningStatus, ModelChange};

use super::{ClosedLoop, Simulation};
use crate::design::Experiment;
use crate::design::tests::scenario;
use crate::lab::record::Gauge;

const ONE_ARM: &str = "graph={agents: 1, edges: [], pinned: [1]}";
const THREE_ARMS: &str =
    "graph={agents: 3, edges: [[1, 2], [2, 1], [2, 3], [3, 2]], pinned: [1, 2, 3]}";

/// When an upset comes, and from when its effect is measured, in s.
const UPSET: f64 = 12.0;
const SETTLED: f64 = 15.0;

/// Changes the arms before each tick, given the time.
type Upset<'a> = &'a (dyn Fn(f64, &mut [ClosedLoop]) + Sync);

const CALM: Upset = &|_, _| {};

#[derive(Default)]
struct Outcome {
    /// The time, and the worst tool's distance from its place in mm. It is infinite after a failure.
    errors: Vec<(f64, f64)>,
    statuses: Vec<LearningStatus>,
    /// When samples were stored, in s.
    samples: Vec<f64>,
}

impl Outcome {
    /// The agents pair their labels with their own commands, as they do on a real arm.
    fn of(name: &str, overrides: &[&str], upset: Upset) -> Self {
        let overrides = [&["learning.torque_source=commands"], overrides].concat();
        let experiment = Experiment::new(&scenario(name, &overrides).unwrap()).unwrap();
        let (mut simulation, gauge) =
            (Simulation::of(&experiment).unwrap(), Gauge::of(&experiment.models));
        let mut outcome = Self::default();
        loop {
            let time = simulation.tick as f64 / experiment.settings().rate;
            upset(time, &mut simulation.loops);
            match simulation.step() {
                Ok(Some(frame)) => {
                    outcome.errors.push((time, 1e3 * gauge.worst(frame).position));
                    outcome.statuses.extend_from_slice(&frame.learning);
                    outcome.samples.extend(frame.events.iter().map(|event| event.time));
                }
                Ok(None) => return outcome,
                Err(_) => {
                    outcome.errors.push((f64::INFINITY, f64::INFINITY));
                    return outcome;
                }
            }
        }
    }

    fn with_and_without_learning(name: &str, overrides: &[&str], upset: Upset) -> [Self; 2] {
        [overrides, &[overrides, &["learning.strategy=none"]].concat()]
            .map(|it| Self::of(name, it, upset))
    }

    /// The largest from this time on, in mm.
    fn error_from(&self, start: f64) -> f64 {
        let later = self.errors.iter().filter(|(time, _)| *time >= start);
        later.map(|&(_, error)| error).max_by(f64::total_cmp).unwrap()
    }

    fn changes(&self) -> Vec<ModelChange> {
        let changes = self.statuses.iter().map(|status| status.change);
        changes.filter(|&change| change != ModelChange::NoChange).collect()
    }

    fn payload(&self) -> f64 {
        self.statuses.last().unwrap().payload_mass
    }
}

fn is_now(time: f64, due: f64) -> bool {
    (time - due).abs() < 1e-9
}

fn scale_friction(factor: f64, time: f64, loops: &mut [ClosedLoop]) {
    if is_now(time, UPSET) {
        for joint in &mut loops[0].plant.true_arm().friction {
            (joint.coulomb, joint.viscous) = (factor * joint.coulomb, factor * joint.viscous);
        }
    }
}

/// For half a second, with a tenth of each joint's effort limit.
fn push(time: f64, loops: &mut [ClosedLoop]) {
    let arm = loops[0].plant.true_arm();
    let share = 0.1 * f64::from((UPSET..UPSET + 0.5).contains(&time));
    arm.external = Some(arm.arm.each(|joint| share * joint.effort));
}

/// A gear's ripple: this share of each joint's Coulomb friction, 30 times a turn.
fn ripple(share: f64, loops: &mut [ClosedLoop]) {
    let (q, _) = JointVector::split(loops[0].plant.true_coordinates());
    let arm = loops[0].plant.true_arm();
    let torque = |joint: usize| share * arm.friction[joint].coulomb * (30.0 * q[joint]).sin();
    arm.external = Some(JointVector::from_fn(q.len(), torque));
}
