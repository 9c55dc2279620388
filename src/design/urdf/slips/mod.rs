//! The slips that show against an arm: in its URDF, and in the keys that must suit its size.

mod elements;
mod keys;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

use mas_gp_core::model::Arm;

use super::{BUILT_IN, Tree, with_urdf};
use crate::design::scenario::slips::Slip;
use crate::design::scenario::{Files, Settings};

/// The scale of an arm's moving part.
#[derive(Clone, Copy)]
struct ArmSize {
    /// In m. At least 0.1, since a tool may lie at its joint.
    length: f64,
    /// In kg.
    mass: f64,
}

impl ArmSize {
    fn of(arm: &Arm) -> Self {
        let mass = arm.dynamics.bodies.iter().map(|body| body.inertia.mass).sum();
        Self { length: arm.length().max(0.1), mass }
    }
}

/// `arms` has every agent's.
pub fn arm_slips(arms: &[&Arm], settings: &Settings, files: &Files) -> Vec<Slip> {
    let (mut slips, mut true_urdfs, mut trees) = (Vec::new(), HashSet::new(), HashMap::new());
    for (index, arm) in arms.iter().enumerate() {
        let agent = settings.for_agent(index);
        let (key, name) =
            (agent.key("plant.urdf"), agent.plant.urdf.as_deref().unwrap_or(BUILT_IN));
        let text = &arm.description.text;
        if let Ok(tree) = trees.entry(text.as_ptr()).or_insert_with(|| Tree::parse(text)) {
            slips.extend(elements::doubts(arm, tree, name).map(|doubt| doubt.at(&key, [index])));
        }
        slips.extend(keys::slips(arm, &agent, index));

        let Some(name) = &agent.plant.true_urdf else { continue };
        let (key, arguments) = (agent.key("plant.true_urdf"), &agent.plant.xacro_args);
        let read = |text: &str| Ok((with_urdf(arm, text)?, Tree::parse(text)?));
        // A file that cannot be read is the simulation's to refuse.
        if true_urdfs.insert((name.clone(), arguments.clone()))
            && let Ok((truth, tree)) = files.read_urdf(&key, name, arguments, read)
        {
            slips.extend(elements::doubts(&truth, &tree, name).map(|it| Slip::new(&key, it.cause)));
        }
    }
    slips
}
