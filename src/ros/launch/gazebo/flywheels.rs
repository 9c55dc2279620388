//! What stands in for the motors' rotors in Gazebo.
//!
//! A rotor's inertia J belongs to its joint alone, and neither SDF nor DART has a place for that.
//! It cannot just be left out, since it is most of what a wrist's motor has to turn. So the link
//! that a joint turns carries a flywheel with the inertia J about the joint's axis. Unlike a rotor
//! it also burdens the joints before it, so the agent and the guard get the flywheels too.

use mas_gp_core::model::Arm;
use nalgebra::Matrix3;

/// In kg. Gazebo drops a link without mass.
pub const MASS: f64 = 1e-5;
/// The inertia across the axis, as a share of J. SDF refuses less than the half of a thin disc.
const ACROSS: f64 = 0.501;

/// For each joint, its flywheel's inertia in the frame of the link that it turns. A prismatic joint
/// has none: its rotor would be a mass, and have weight.
pub fn inertias(arm: &Arm) -> impl Iterator<Item = Option<Matrix3<f64>>> {
    arm.dynamics.bodies.iter().map(|body| {
        let along = body.axis.into_inner() * body.axis.transpose();
        let unit = along + (Matrix3::identity() - along) * ACROSS;
        (body.rotor_inertia > 0.0 && !body.is_prismatic).then(|| unit * body.rotor_inertia)
    })
}

/// The arm with flywheels in place of its rotors.
pub fn with_flywheels(arm: &Arm) -> Arm {
    let mut changed = arm.clone();
    for (body, flywheel) in changed.dynamics.bodies.iter_mut().zip(inertias(arm)) {
        body.rotor_inertia = 0.0;
        if let Some(inertia) = flywheel {
            body.inertia.mass += MASS;
            body.inertia.rotational += inertia;
        }
    }
    changed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::tests::settings_and_model;

    #[test]
    fn a_flywheel_weighs_nothing_and_resists_its_joint_as_the_rotor_did() {
        let (_, model) = settings_and_model("seven_joints", &[]).unwrap();
        let (arm, changed) = (model.arm().unwrap(), with_flywheels(model.arm().unwrap()));
        for q in arm.dynamics.spread_postures(10) {
            let (before, after) = (arm.at(&q), changed.at(&q));
            assert!((before.bias(&[0.0; 7]) - after.bias(&[0.0; 7])).amax() < 1e-3);
            let (before, after) = (before.mass(), after.mass());
            assert!((before[(6, 6)] - after[(6, 6)]).abs() < 1e-9);
            // The last flywheel lies across the sixth axis.
            assert!((before[(5, 5)] + 0.2 * ACROSS - after[(5, 5)]).abs() < 1e-6);
        }
    }
}
