//! Slips of unit or layout in a file of waypoints.

use std::f64::consts::TAU;
use std::fmt::Display;

use mas_gp_core::model::{Arm, Model, TaskSpace};

use super::schedule::Waypoint;
use crate::design::files::Table;
use crate::design::scenario::slips::{Doubt, Slip};

/// A waypoint this many lengths of the arm out of reach, or of a slide beyond its end, is in
/// another unit.
pub const FAR_OUT: f64 = 10.0;

/// Each cause begins with the file.
#[derive(Default)]
pub struct WaypointSlips(Vec<Doubt>);

impl WaypointSlips {
    pub fn add(&mut self, cause: impl Display, is_dangerous: bool) {
        self.0.push(Doubt::new(cause, is_dangerous));
    }

    pub fn at(self, key: &str, arms: usize) -> Vec<Slip> {
        self.0.into_iter().map(|doubt| doubt.at(key, 0..arms)).collect()
    }

    /// Positions of joints that no limit of theirs refuses. `lines` has each point's.
    pub fn check_joints(
        &mut self,
        table: &Table,
        points: &[Waypoint],
        lines: &[usize],
        model: &Model,
    ) {
        let arm = model.arm().filter(|arm| matches!(arm.task.space, TaskSpace::Joints));
        let doubt =
            arm.into_iter().flat_map(Arm::task_joints).enumerate().find_map(|(k, joint)| {
                let (most, other) = match (joint.range, joint.is_prismatic) {
                    (None, false) => (2.0 * TAU + 0.01, "degrees"),
                    (Some([lower, upper]), true) => {
                        (joint.middle().abs() + FAR_OUT * (upper - lower), "mm")
                    }
                    _ => return None,
                };
                let (point, &line) =
                    points.iter().zip(lines).find(|(it, _)| it.position[k].abs() > most)?;
                let (name, value, [unit, _]) = (&joint.name, point.position[k], joint.units());
                let cause = format!("joint `{name}` is at {value} {unit}; is that in {other}?");
                Some((table.error(line, cause), joint.is_prismatic))
            });
        doubt.into_iter().for_each(|(doubt, is_dangerous)| self.add(doubt, is_dangerous));
    }
}
