//! The command that keeps an agent in formation.

use super::blend::Motion;
use super::experiment::Experiment;
use super::neighbourhood::Neighbourhood;
use crate::control::ConsensusLaw;
use crate::model::Model;
use crate::trajectory::Formation;
use crate::wire::AgentState;

/// The control law.
///
/// ```text
/// u = g⁻¹ (−c r + a_l + s_r − h − f̂ − d̂)
/// ```
///
/// `−c r` is the consensus feedback, `s_r` the offset's top derivative, `f̂` the fused prediction
/// and `d̂` the observer's. `a_l` is the leader's top derivative for a pinned agent; for the others
/// it is zero, or with the relay their estimate of it. A torque is held over a tick and may act
/// late, so looking ahead takes `h`, `g` and `s_r` at the middle of the time in which it will act.
pub struct Tracker {
    law: ConsensusLaw,
    formation: Formation,
    feeds_leader_forward: bool,
    looks_ahead: bool,
    /// `s_r` now.
    offset_top: Vec<f64>,
    wanted: Vec<f64>,
    ahead: Vec<f64>,
}

impl Tracker {
    pub fn new(experiment: &Experiment, index: usize) -> Self {
        let control = &experiment.settings().control;
        let model = &experiment.models[index];
        Self {
            law: ConsensusLaw::new(control, model.outputs()),
            formation: experiment.formations[index].clone(),
            feeds_leader_forward: control.relay || experiment.graph.is_pinned(index),
            looks_ahead: control.look_ahead,
            offset_top: vec![0.0; model.outputs()],
            wanted: vec![0.0; model.outputs()],
            ahead: vec![0.0; model.dimension()],
        }
    }

    /// Sets the agent's offset.
    pub fn place(&mut self, state: &mut AgentState, heard: &Neighbourhood) {
        let (phase, rate) = heard.leader.phase(0.0);
        self.formation.sample(phase, rate, &mut state.offset, &mut self.offset_top);
    }

    /// Sets the agent's consensus error, and the acceleration `−c r + a_l` that it commands.
    pub fn compare(&mut self, state: &mut AgentState, heard: &mut Neighbourhood) {
        heard.couple(state, &mut self.law);
        state.consensus_error = self.law.error_norm();
        for (output, acceleration) in state.acceleration.iter_mut().enumerate() {
            let leader =
                if self.feeds_leader_forward { heard.leader.acceleration[output] } else { 0.0 };
            *acceleration = self.law.feedback(output) + leader;
        }
    }

    /// Sets the agent's command, for a tick of `dt` seconds.
    pub fn command(
        &mut self,
        state: &mut AgentState,
        model: &mut Model,
        heard: &Neighbourhood,
        dt: f64,
    ) {
        let horizon = dt / 2.0 + state.command_delay;
        if self.looks_ahead {
            let (phase, rate) = heard.leader.phase(horizon);
            self.formation.sample(phase, rate, &mut self.ahead, &mut self.wanted);
        } else {
            self.wanted.copy_from_slice(&self.offset_top);
        }
        self.wanted.iter_mut().zip(&state.acceleration).for_each(|(sum, term)| *sum += term);

        if self.looks_ahead {
            model.advance(&state.coordinates, &self.wanted, horizon, &mut self.ahead);
        } else {
            self.ahead.copy_from_slice(&state.coordinates);
        }
        for (output, wanted) in self.wanted.iter_mut().enumerate() {
            *wanted -= state.estimate[output] + state.disturbance[output];
        }
        model.input_for(&self.ahead, &self.wanted, &mut state.command);
    }

    /// Where an arm's tip should be, once the leader was heard.
    pub fn tip_reference(&self, state: &AgentState, heard: &Neighbourhood) -> Option<Motion> {
        let leader = heard.leader.state()?;
        let entry = |entry: usize| leader[entry] + state.offset[entry];
        let top = |output: usize| heard.leader.acceleration[output] + self.offset_top[output];
        Some(Motion {
            position: [entry(0), entry(1)].into(),
            velocity: [entry(2), entry(3)].into(),
            acceleration: [top(0), top(1)].into(),
        })
    }
}
