//! An agent's place in the formation, and how far it is from there.

use super::Neighbourhood;
use super::leader_view::LeaderView;
use super::neighbourhood::subtract_offset;
use crate::config::Config;
use crate::control::ConsensusLaw;
use crate::model::{Curve, JointVector, Motion};

pub struct Tracker {
    law: ConsensusLaw,
    formation: Curve,
    feeds_leader_forward: bool,
    /// s, the offset from the leader, and `s_r`.
    pub offset: Vec<f64>,
    offset_top: Vec<f64>,
    /// `−c r + a_l`, the commanded top derivative of `x − s`.
    pub acceleration: Vec<f64>,
    /// ‖z‖
    pub consensus_error: f64,
    wanted: Vec<f64>,
    scratch: Vec<f64>,
}

impl Tracker {
    pub fn new(config: &Config) -> Self {
        let (control, model) = (&config.control, &config.model);
        let (state, top) = (vec![0.0; model.dimension()], vec![0.0; model.outputs()]);
        Self {
            law: ConsensusLaw::new(control, model.outputs()),
            formation: config.offset.clone(),
            feeds_leader_forward: control.relay || config.is_pinned,
            offset: state.clone(),
            offset_top: top.clone(),
            acceleration: top.clone(),
            consensus_error: 0.0,
            wanted: top,
            scratch: state,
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

    /// `−c r + a_l + s_r`, with `s_r` as it will be in `horizon` s.
    pub fn wanted(&mut self, leader: &LeaderView, horizon: f64) -> &mut [f64] {
        if horizon > 0.0 {
            let (phase, rate) = leader.phase(horizon);
            self.formation.sample(phase, rate, &mut self.scratch, &mut self.wanted);
        } else {
            self.wanted.copy_from_slice(&self.offset_top);
        }
        self.wanted.iter_mut().zip(&self.acceleration).for_each(|(sum, term)| *sum += term);
        &mut self.wanted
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
