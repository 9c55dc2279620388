//! The slips that show against an arm: in its URDF, and in the keys that must suit its size.

mod elements;
mod keys;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use super::BUILT_IN;
use crate::model::Arm;
use crate::scenario::slips::Slip;
use crate::scenario::{Files, Settings, key_of};

/// The scale of an arm's moving part.
#[derive(Clone, Copy)]
struct ArmSize {
    /// In m. At least 0.1, since a tool may lie at its joint.
    length: f64,
    /// In kg.
    mass: f64,
}

impl Arm {
    /// `arms` has every agent's.
    pub fn slips(arms: &[&Self], settings: &Settings, files: &Files) -> Vec<Slip> {
        let (mut slips, mut true_urdfs) = (Vec::new(), HashSet::new());
        for (index, arm) in arms.iter().enumerate() {
            let (plant, own) = (&settings.plant, settings.agent(index));
            let key = key_of(index, "urdf", own.urdf.is_some());
            let name = own.urdf.as_deref().or(plant.urdf.as_deref()).unwrap_or(BUILT_IN);
            slips.extend(elements::doubts(arm, name).map(|doubt| doubt.at(&key, [index])));
            slips.extend(keys::slips(arm, settings, index));

            let Some((key, name)) = settings.true_urdf(index) else { continue };
            let arguments = settings.xacro_args(index);
            // A file that cannot be read is the simulation's to refuse.
            if true_urdfs.insert((name, arguments.clone()))
                && let Ok(truth) = files.read_urdf(&key, name, &arguments, |it| arm.with_urdf(it))
            {
                slips.extend(elements::doubts(&truth, name).map(|it| Slip::new(&key, it.cause)));
            }
        }
        slips
    }

    fn size(&self) -> ArmSize {
        let mass = self.dynamics.bodies.iter().map(|body| body.inertia.mass).sum();
        ArmSize { length: self.length().max(0.1), mass }
    }
}
