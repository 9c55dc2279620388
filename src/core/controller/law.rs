//! The control law.
//!
//! In formation, the outputs are asked for the acceleration
//!
//! ```text
//! a = −c r + a_l + s_r
//! ```
//!
//! `−c r` is the consensus feedback, and `s_r` the top derivative of the agent's offset. `a_l` is the
//! leader's for a pinned agent; for the others it is zero, or with the relay their estimate of it.
//! The model turns a into a command, and the compensator cancels what the model leaves out.
//!
//! A command is held over a tick and may act late. So with `control.look_ahead`, the model and `s_r`
//! are taken at the middle of the time in which it will act.

use std::sync::Arc;

use super::{AgentMode, Controller};
use crate::compensator::Compensation;
use crate::model::{Arm, JointVector, Model, extrapolate};

impl Controller {
    /// Sets this tick's command, before its limits.
    pub(super) fn apply_law(&mut self) {
        match &self.model {
            Model::Arm(arm) => {
                let arm = Arc::clone(arm);
                let torque = self.arm_torque(&arm);
                self.now.command.copy_from_slice(&torque);
            }
            Model::Chain(_) => self.chain_input(),
        }
    }

    fn arm_torque(&mut self, arm: &Arm) -> JointVector {
        let (mut position, mut velocity) = JointVector::split(&self.now.coordinates);
        let mut posture = arm.at(&position);

        let acceleration = match &self.state.mode {
            AgentMode::Tracking => {
                let horizon = self.horizon();
                let outputs = self.tracker.wanted(&self.neighbourhood.leader, horizon);
                if horizon > 0.0 {
                    let present = arm.joint_acceleration(&posture, &velocity, outputs);
                    position += (velocity + present * (horizon / 2.0)) * horizon;
                    velocity += present * horizon;
                    posture = arm.at(&position);
                }
                arm.joint_acceleration(&posture, &velocity, outputs)
            }
            AgentMode::Blending(blend) => blend.acceleration(position, velocity),
            _ => return self.holding_torque(arm),
        };

        let rigid_body = posture.rnea(&velocity, &acceleration);
        let Compensation { learned, disturbance } =
            self.compensator.torques(arm, &posture, velocity, acceleration);
        rigid_body + learned + disturbance
    }

    /// It needs nothing that was learned: the hold's integrator takes up the load.
    fn holding_torque(&mut self, arm: &Arm) -> JointVector {
        self.compensator.stand_by(arm, &self.now);
        let Some(modes) = &mut self.modes else { return JointVector::zeros(arm.joints.len()) };
        let (coordinates, dt) = (&self.now.coordinates, self.tick_length.last);
        let hold = modes.hold.command(arm, coordinates, dt);
        let probe = modes.probing_torque(&self.state.mode, coordinates, dt);
        hold + probe
    }

    /// `u = g⁻¹ (a − f̂ − d̂ − h)`.
    fn chain_input(&mut self) {
        let horizon = self.horizon();
        let (now, findings) = (&mut self.now, self.compensator.findings());
        let wanted = self.tracker.wanted(&self.neighbourhood.leader, horizon);
        extrapolate(&now.coordinates, wanted, horizon, &mut self.ahead);
        for (output, wanted) in wanted.iter_mut().enumerate() {
            *wanted -= findings.estimate.mean[output] + findings.disturbance[output];
        }
        self.model.input_for(&self.ahead, wanted, &mut now.command);
    }

    /// How far the law looks ahead, in s.
    fn horizon(&self) -> f64 {
        if self.looks_ahead { self.tick_length.mean / 2.0 + self.state.command_delay } else { 0.0 }
    }
}
