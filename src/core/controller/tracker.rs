//! The command that keeps an agent in formation.

use super::leader_view::LeaderView;
use super::neighbourhood::subtract_offset;
use super::{Adaptation, Neighbourhood};
use crate::config::Config;
use crate::control::ConsensusLaw;
use crate::model::{Curve, JointVector, Model, Motion, OperatingPoint};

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
    formation: Curve,
    feeds_leader_forward: bool,
    looks_ahead: bool,
    /// s, the offset from the leader, and `s_r`.
    pub offset: Vec<f64>,
    offset_top: Vec<f64>,
    /// `−c r + a_l`, the commanded top derivative of `x − s`.
    pub acceleration: Vec<f64>,
    /// ‖z‖
    pub consensus_error: f64,
    wanted: Vec<f64>,
    scratch: Vec<f64>,
    /// The coordinates that looking ahead predicts.
    ahead: Vec<f64>,
}

impl Tracker {
    pub fn new(config: &Config) -> Self {
        let (control, model) = (&config.control, &config.model);
        let (state, top) = (vec![0.0; model.dimension()], vec![0.0; model.outputs()]);
        Self {
            law: ConsensusLaw::new(control, model.outputs()),
            formation: config.offset.clone(),
            feeds_leader_forward: control.relay || config.is_pinned,
            looks_ahead: control.look_ahead,
            offset: state.clone(),
            offset_top: top.clone(),
            acceleration: top.clone(),
            consensus_error: 0.0,
            wanted: top,
            scratch: state,
            ahead: vec![0.0; model.coordinate_count()],
        }
    }

    pub fn update_offset(&mut self, leader: &LeaderView) {
        let (phase, rate) = leader.phase(0.0);
        self.formation.sample(phase, rate, &mut self.offset, &mut self.offset_top);
    }

    /// Updates the consensus error and the acceleration.
    pub fn update_error(&mut self, state: &[f64], neighbourhood: &mut Neighbourhood) {
        subtract_offset(state, &self.offset, &mut self.scratch);
        neighbourhood.couple(&self.scratch, &mut self.law);
        self.consensus_error = self.law.error_norm();
        let leader = &neighbourhood.leader.acceleration;
        for (output, acceleration) in self.acceleration.iter_mut().enumerate() {
            let feedforward = if self.feeds_leader_forward { leader[output] } else { 0.0 };
            *acceleration = self.law.feedback(output) + feedforward;
        }
    }

    /// Sets the command. The middle of the time in which it will act lies `horizon` s ahead.
    pub fn command(
        &mut self,
        at: &mut OperatingPoint,
        model: &mut Model,
        leader: &LeaderView,
        adaptation: &mut Adaptation,
        horizon: f64,
    ) {
        if self.looks_ahead {
            let (phase, rate) = leader.phase(horizon);
            self.formation.sample(phase, rate, &mut self.scratch, &mut self.wanted);
        } else {
            self.wanted.copy_from_slice(&self.offset_top);
        }
        self.wanted.iter_mut().zip(&self.acceleration).for_each(|(sum, term)| *sum += term);

        let mut coordinates = &at.coordinates;
        if self.looks_ahead {
            model.advance(coordinates, &self.wanted, horizon, &mut self.ahead);
            coordinates = &self.ahead;
        }
        for (output, wanted) in self.wanted.iter_mut().enumerate() {
            *wanted -= adaptation.total(output);
        }
        let Some(arm) = model.arm() else {
            return model.input_for(coordinates, &self.wanted, &mut at.command);
        };
        let (position, velocity) = JointVector::split(coordinates);
        let asked = arm.joint_acceleration(&arm.at(&position), &velocity, &self.wanted);
        let acceleration = adaptation.beyond_outputs().map_or(asked, |beyond| asked - beyond);
        let motion = Motion { position, velocity, acceleration };
        at.command.copy_from_slice(&adaptation.torque(at.stamp, arm, &motion));
    }

    /// Where an arm's outputs should be, once the leader was heard.
    pub fn reference(&self, leader: &LeaderView) -> Option<Motion> {
        let ((position, velocity), offset) =
            (JointVector::split(leader.state()?), JointVector::split(&self.offset));
        Some(Motion {
            position: position + offset.0,
            velocity: velocity + offset.1,
            acceleration: JointVector::of(&leader.acceleration) + JointVector::of(&self.offset_top),
        })
    }
}
