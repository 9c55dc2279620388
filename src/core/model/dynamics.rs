//! The dynamics that an agent knows, whatever its kind of plant.

use std::sync::Arc;

use super::{Arm, Chain, JointVector, chain, extrapolate};

/// The known dynamics h and g. *Coordinates* are what is measured: `[q, q̇]` for an arm,
/// and the state itself for a chain. An *acceleration* is the top derivative `x_n'`, with p
/// entries.
#[derive(Clone)]
pub enum Model {
    Chain(Chain),
    Arm(Arc<Arm>),
}

impl Model {
    /// n, the number of integrators per output.
    pub fn order(&self) -> usize {
        match self {
            Self::Chain(chain) => chain.plant.order(),
            Self::Arm(_) => 2,
        }
    }

    /// p, the number of outputs.
    pub fn outputs(&self) -> usize {
        match self {
            Self::Chain(chain) => chain.plant.outputs(),
            Self::Arm(arm) => arm.task.outputs(),
        }
    }

    /// The length of a command: p for a chain, and for an arm the number of its joints.
    pub fn inputs(&self) -> usize {
        self.arm().map_or_else(|| self.outputs(), |arm| arm.joints.len())
    }

    /// The largest magnitude of each entry of a command.
    pub fn max_command(&self) -> Vec<f64> {
        match self {
            Self::Chain(chain) => chain.max_command.clone(),
            Self::Arm(arm) => arm.each(|joint| joint.max_torque).to_vec(),
        }
    }

    /// The length of the coordinates.
    pub fn coordinate_count(&self) -> usize {
        self.order() * self.inputs()
    }

    /// d = n p, the length of the state.
    pub fn dimension(&self) -> usize {
        self.order() * self.outputs()
    }

    pub fn state_names(&self) -> Vec<String> {
        match self {
            Self::Chain(_) => chain::state_names(self.dimension()),
            Self::Arm(arm) => arm.task.state_names(),
        }
    }

    /// The names in a joint state message.
    pub fn joint_names(&self) -> Vec<String> {
        self.arm().map_or_else(|| self.state_names(), Arm::joint_names)
    }

    /// Identifies the dynamics, so that a data set from another plant can be rejected.
    pub fn fingerprint(&self) -> String {
        match self {
            Self::Chain(chain) => chain.fingerprint.clone(),
            Self::Arm(arm) => arm.fingerprint(),
        }
    }

    pub fn arm(&self) -> Option<&Arm> {
        match self {
            Self::Chain(_) => None,
            Self::Arm(arm) => Some(arm),
        }
    }

    /// Converts coordinates to the state, which for an arm is `[y, ẏ]` of its task.
    pub fn state(&self, coordinates: &[f64], state: &mut [f64]) {
        match self {
            Self::Chain(_) => state.copy_from_slice(coordinates),
            Self::Arm(arm) => arm.state(coordinates, state),
        }
    }

    /// `h + g u`.
    pub fn acceleration(&mut self, coordinates: &[f64], input: &[f64], out: &mut [f64]) {
        match self {
            Self::Chain(chain) => chain.acceleration(coordinates, input, out),
            Self::Arm(arm) => {
                let (q, dq) = JointVector::split(coordinates);
                let posture = arm.at(&q);
                let ddq = posture.forward_dynamics(&dq, input);
                out.copy_from_slice(&arm.task.acceleration(&posture, &dq, &ddq));
            }
        }
    }

    /// `g⁻¹ (a − h)`. For an arm it is damped within `safety.singularity_margin`.
    pub fn input_for(&mut self, coordinates: &[f64], acceleration: &[f64], input: &mut [f64]) {
        match self {
            Self::Chain(chain) => chain.input_for(coordinates, acceleration, input),
            Self::Arm(arm) => {
                let (q, dq) = JointVector::split(coordinates);
                let posture = arm.at(&q);
                let ddq = arm.joint_acceleration(&posture, &dq, acceleration);
                input.copy_from_slice(&posture.rnea(&dq, &ddq));
            }
        }
    }

    /// The coordinates `dt` s ahead, under a constant acceleration. Exact for a chain; for an
    /// arm, q̈ is held at its present value.
    pub fn advance(&mut self, coordinates: &[f64], acceleration: &[f64], dt: f64, out: &mut [f64]) {
        if let Self::Arm(arm) = self {
            let (q, dq) = JointVector::split(coordinates);
            let ddq = arm.joint_acceleration(&arm.at(&q), &dq, acceleration);
            return extrapolate(coordinates, &ddq, dt, out);
        }
        extrapolate(coordinates, acceleration, dt, out);
    }
}
