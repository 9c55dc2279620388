//! The dynamics that an agent knows, whatever its kind of plant.

use std::sync::Arc;

use nalgebra::Vector2;

use super::urdf::ArmLoader;
use super::{Arm, Chain, Plant, chain, extrapolate};
use crate::scenario::{Files, PlantKind, Settings};
use crate::support::Result;

/// The known dynamics h and g. *Coordinates* are what is measured: `[q1, q2, q̇1, q̇2]` for an arm,
/// and the state itself for a chain. An *acceleration* is the top derivative `x_n'`, with p
/// entries.
#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "all agents of a run are of one kind")]
pub enum Model {
    Chain(Chain),
    Arm(Arm),
}

impl Model {
    pub fn new(settings: &Settings, files: &Files, agent_index: usize) -> Result<Self> {
        Self::load(settings, &mut ArmLoader::new(settings, files), agent_index)
    }

    /// Every agent's model. Each URDF is parsed once.
    pub fn all(settings: &Settings, files: &Files) -> Result<Vec<Self>> {
        let mut arms = ArmLoader::new(settings, files);
        (0..settings.graph.agents).map(|index| Self::load(settings, &mut arms, index)).collect()
    }

    fn load(settings: &Settings, arms: &mut ArmLoader, agent_index: usize) -> Result<Self> {
        Ok(match settings.plant.kind {
            PlantKind::Arm => Self::Arm(arms.load(agent_index)?),
            PlantKind::Chain => Self::Chain(Chain::new(&settings.plant)?),
        })
    }

    pub fn custom(plant: Arc<dyn Plant>) -> Self {
        Self::Chain(Chain::of(plant, "custom"))
    }

    /// n, the number of integrators per output.
    pub fn order(&self) -> usize {
        match self {
            Self::Chain(chain) => chain.plant.order(),
            Self::Arm(_) => 2,
        }
    }

    /// p, which is also the number of inputs.
    pub fn outputs(&self) -> usize {
        match self {
            Self::Chain(chain) => chain.plant.outputs(),
            Self::Arm(_) => 2,
        }
    }

    /// d = n p, the length of the state.
    pub fn dimension(&self) -> usize {
        self.order() * self.outputs()
    }

    pub fn state_names(&self) -> Vec<String> {
        match self {
            Self::Chain(_) => chain::state_names(self.dimension()),
            Self::Arm(_) => ["x", "y", "vx", "vy"].map(String::from).to_vec(),
        }
    }

    /// The names in a joint state message.
    pub fn joint_names(&self) -> Vec<String> {
        self.arm().map_or_else(|| self.state_names(), |arm| arm.joint_names.to_vec())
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

    /// Converts coordinates to the state, which for an arm is the tip's position and velocity.
    pub fn state(&self, coordinates: &[f64], state: &mut [f64]) {
        let Self::Arm(arm) = self else { return state.copy_from_slice(coordinates) };
        let (q, dq) = Arm::split(coordinates);
        let posture = arm.at(q);
        join(posture.tip(), posture.jacobian() * dq, state);
    }

    /// `h + g u`.
    pub fn acceleration(&mut self, coordinates: &[f64], input: &[f64], out: &mut [f64]) {
        match self {
            Self::Chain(chain) => chain.acceleration(coordinates, input, out),
            Self::Arm(arm) => {
                let (q, dq) = Arm::split(coordinates);
                let tip = arm.at(q).tip_acceleration(dq, Vector2::from_column_slice(input));
                out.copy_from_slice(tip.as_slice());
            }
        }
    }

    /// `g⁻¹ (a − h)`; for an arm, damped within `safety.singularity_margin`.
    pub fn input_for(&mut self, coordinates: &[f64], acceleration: &[f64], input: &mut [f64]) {
        match self {
            Self::Chain(chain) => chain.input_for(coordinates, acceleration, input),
            Self::Arm(arm) => {
                let (q, dq) = Arm::split(coordinates);
                let torque = arm.at(q).torque_for(dq, Vector2::from_column_slice(acceleration));
                input.copy_from_slice(torque.as_slice());
            }
        }
    }

    /// The coordinates `dt` s ahead, under a constant acceleration. Exact for a chain; for an
    /// arm, q̈ is held at its present value.
    pub fn advance(&mut self, coordinates: &[f64], acceleration: &[f64], dt: f64, out: &mut [f64]) {
        if let Self::Arm(arm) = self {
            let (q, dq) = Arm::split(coordinates);
            let ddq = arm.at(q).joint_acceleration(dq, Vector2::from_column_slice(acceleration));
            return join(q + (dq + ddq * dt / 2.0) * dt, dq + ddq * dt, out);
        }
        extrapolate(coordinates, acceleration, dt, out);
    }
}

/// The inverse of [`Arm::split`].
pub fn join(position: Vector2<f64>, velocity: Vector2<f64>, out: &mut [f64]) {
    out.copy_from_slice(&[position.x, position.y, velocity.x, velocity.y]);
}
