//! The simulated arms, with the topics that ros2_control would offer.

use mas_gp_core::model::Model;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{GroundTruth, Stamp, topics};

use super::joints::joint_state;
use super::stand_in::GuardStandIn;
use crate::lab::record::UndeclaredDelay;
use crate::lab::simulation::SimulatedPlant;
use crate::ros::nodes::standard::{Float64MultiArray, JointState};
use crate::ros::nodes::{Node, Publisher, Qos, Setup, Subscription};

pub struct SimulatedArms {
    arms: Vec<SimulatedArm>,
    truth: Publisher<GroundTruth>,
    period: f64,
    undeclared_delay: Option<UndeclaredDelay>,
}

struct SimulatedArm {
    plant: SimulatedPlant,
    model: Model,
    joint_states: Publisher<JointState>,
    commands: Subscription<Float64MultiArray>,
    /// The newest command since the last step.
    command: Option<Vec<f64>>,
    guard: Option<GuardStandIn>,
}

impl SimulatedArms {
    pub fn new(node: &mut Node, setup: &Setup) -> Result<Self> {
        let experiment = &setup.experiment;
        let qos = if setup.is_lockstep() { Qos::Lossless } else { Qos::Reliable };
        // Acknowledging every command would take a tenth of the processor at 1 kHz.
        let is_on_wall_clock = setup.is_simulated() && !setup.is_lockstep();
        let incoming = if is_on_wall_clock { Qos::Newest } else { qos };
        let arm = |index| {
            let names = setup.settings().topics(index);
            Ok(SimulatedArm {
                plant: SimulatedPlant::of(experiment, index)?,
                model: experiment.models[index].clone(),
                joint_states: node.publisher(&names.joint_states, qos)?,
                commands: node.subscribe(&names.commands, incoming)?,
                command: None,
                guard: (experiment.models[index].arm().filter(|_| is_on_wall_clock))
                    .map(|arm| GuardStandIn::new(setup.settings(), arm)),
            })
        };
        Ok(Self {
            arms: (0..experiment.graph.len()).map(arm).collect::<Result<_>>()?,
            truth: node.publisher(topics::GROUND_TRUTH, Qos::Lossless)?,
            period: setup.settings().period(),
            undeclared_delay: UndeclaredDelay::of(setup.settings()),
        })
    }

    /// Publishes the joint states, and if it is given the tick's number, the true states too.
    pub fn publish(&mut self, stamp: Stamp, tick: Option<u64>) -> Result<()> {
        for arm in &mut self.arms {
            arm.joint_states.send(&joint_state(&arm.plant, &arm.model, stamp))?;
        }
        let Some(tick) = tick else { return Ok(()) };
        let mut truth = GroundTruth { stamp, tick, ..GroundTruth::default() };
        for arm in &mut self.arms {
            truth.states.extend_from_slice(arm.plant.state());
            truth.unknown.extend_from_slice(arm.plant.unknown());
        }
        self.truth.send(&truth)
    }

    /// Keeps each arm's newest command, ignoring those of a wrong length or not finite.
    pub fn receive_commands(&mut self) {
        for SimulatedArm { commands, command, model, .. } in &mut self.arms {
            let is_valid = |torque: &Vec<f64>| {
                torque.len() == model.inputs() && torque.iter().all(|value| value.is_finite())
            };
            let newest = commands.drain().map(|message| message.data).filter(is_valid).last();
            *command = newest.or(command.take());
        }
    }

    /// For each arm, whether it has had a command since the last step.
    pub fn answered(&self) -> impl Iterator<Item = bool> {
        self.arms.iter().map(|arm| arm.command.is_some())
    }

    /// Integrates every arm from this tick to the next. One without a command keeps its torque,
    /// until its guard takes over.
    pub fn step(&mut self, tick: u64) -> Result<()> {
        for (arm, agent) in self.arms.iter_mut().zip(1..) {
            let command = arm.command.take();
            let held = arm.guard.as_mut().and_then(|it| it.torque(&arm.plant, command.is_some()));
            arm.plant.step(command.as_deref().or(held.as_deref()));
            if let Some(fault) = arm.plant.fault() {
                let time = tick as f64 * self.period;
                let failure =
                    Error::run(format!("agent {agent} failed at t = {time:.3} s: {fault}"));
                return Err(UndeclaredDelay::blame(self.undeclared_delay, failure));
            }
        }
        Ok(())
    }
}
