//! Chooses the rest posture of each arm in tool space that the scenario gives none.
//!
//! The rest posture selects the branch of the inverse kinematics and the orientation that is held,
//! so whether an arm can follow its reference depends on it.

mod candidates;
mod itinerary;
mod rating;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use mas_gp_core::model::{Arm, JointVector, Model, TaskSpace};
use mas_gp_core::support::Result;

use self::candidates::candidates;
use self::itinerary::{Itinerary, LeaderPoints};
use self::rating::best_of;
use crate::design::scenario::{Files, Settings};

/// An arm takes over the posture of one like it, if that rates at most this much lower for it.
const TOLERATED_LOSS: f64 = 0.1;
/// How many of the latest choices an arm tries before it searches.
const REMEMBERED: usize = 4;

/// The result depends on the arms and their references alone, and not on the scenario's `seed`.
pub fn choose_rest_postures(
    settings: &Settings,
    files: &Files,
    models: &mut [Model],
) -> Result<()> {
    let is_open = |index: usize, arm: &Arm| {
        matches!(arm.task.space, TaskSpace::Tool(_))
            && settings.for_agent(index).plant.rest.is_none()
    };
    let mut arms = models.iter().enumerate().filter_map(|(index, it)| Some((index, it.arm()?)));
    if !arms.any(|(index, arm)| is_open(index, arm)) {
        return Ok(());
    }
    let leader = LeaderPoints::new(settings, files, &models[0])?;
    let mut searched: Vec<(&Arm, f64)> = Vec::new();
    for (index, model) in models.iter_mut().enumerate() {
        let Model::Arm(arm) = model else { continue };
        if !is_open(index, arm) {
            continue;
        }
        let arm = Arc::make_mut(arm);
        let itinerary = Itinerary::new(settings, &leader, index, arm)?;
        let best = |postures: Vec<JointVector>| best_of(settings, arm, &itinerary, postures);
        let alike = searched.iter().rev().filter(|(other, _)| are_alike(arm, other));
        let taken_over = alike.take(REMEMBERED).find_map(|(other, rating)| {
            best(vec![other.task.rest]).filter(|(_, own)| *own >= rating.max(0.0) - TOLERATED_LOSS)
        });
        if let Some((rest, _)) = taken_over {
            arm.set_rest(rest);
        } else if let Some((rest, rating)) = best(candidates(arm, &itinerary)) {
            arm.set_rest(rest);
            searched.push((arm, rating));
        }
    }
    Ok(())
}

/// Whether a posture of one arm is a posture of the other, with the same joints held.
fn are_alike(arm: &Arm, other: &Arm) -> bool {
    arm.joints == other.joints
        && arm.task.joints == other.task.joints
        && arm.at_rest_but(&JointVector::zeros(arm.task.joints.len()))
            == other.at_rest_but(&JointVector::zeros(arm.task.joints.len()))
        && arm.length() == other.length()
}
