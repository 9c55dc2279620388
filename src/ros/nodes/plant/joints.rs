//! A simulated plant as a `sensor_msgs/JointState`.
//!
//! For an arm it is what ros2_control would send. A chain of integrators has no joints: its state
//! goes in `position`, and its inputs in the first entries of `effort`.

use mas_gp_core::model::{Measurement, Model};
use mas_gp_core::wire::Stamp;

use crate::lab::simulation::SimulatedPlant;
use crate::ros::nodes::standard::{JointState, header, stamp_from};

pub fn joint_state(plant: &SimulatedPlant, model: &Model, stamp: Stamp) -> JointState {
    let name = model.joint_names();
    let (position, velocity) = plant.coordinates().split_at(name.len());
    let mut effort = plant.effort().to_vec();
    effort.resize(name.len(), 0.0);
    JointState {
        header: header(stamp, ""),
        name,
        position: position.to_vec(),
        velocity: velocity.to_vec(),
        effort,
    }
}

/// The values that [`joint_state`] packed into a message.
#[derive(Default)]
pub struct SimulatedReading {
    pub stamp: Stamp,
    coordinates: Vec<f64>,
    effort: Vec<f64>,
}

impl SimulatedReading {
    /// `None` for a message of another shape.
    pub fn of(joints: &JointState, model: &Model) -> Option<Self> {
        let mut reading = Self::default();
        reading.read(joints, model).then_some(reading)
    }

    /// Takes a message's values, and says whether they have the model's shape.
    pub fn read(&mut self, joints: &JointState, model: &Model) -> bool {
        self.stamp = stamp_from(&joints.header.stamp);
        self.coordinates.clone_from(&joints.position);
        self.coordinates.extend(&joints.velocity);
        self.effort.clone_from(&joints.effort);
        self.effort.truncate(model.inputs());
        self.coordinates.len() == model.coordinate_count() && self.effort.len() == model.inputs()
    }

    pub fn measurement(&self) -> Measurement<'_> {
        let Self { stamp, coordinates, effort } = self;
        Measurement { stamp: *stamp, coordinates, effort: Some(effort) }
    }
}
