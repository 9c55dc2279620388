//! Rates rest postures by how an arm would follow its reference from them.
//!
//! ```text
//! rating = style + least room − greatest depth − misses
//! ```
//!
//! *Room* is 1 far from singularities and joint limits, and 0 at them. *Depth* is how far a joint
//! dips below the base. *Style* is for a tool that points down or outwards, a raised elbow, and
//! joints near the middle of their range.

use std::f64::consts::PI;

use mas_gp_core::model::{Arm, JointVector};
use nalgebra::Vector3;

use super::Itinerary;
use super::candidates::{outwards, pointing};
use crate::design::scenario::Settings;

/// Being further than this from a singularity or a joint limit earns nothing more, in rad.
const AMPLE_SINGULARITY_ANGLE: f64 = 0.4;
const AMPLE_LIMIT_DISTANCE: f64 = 0.6;
/// What it costs to miss a point of the reference, and one of its surroundings.
const MISS: f64 = 4.0;
const MISS_NEARBY: f64 = 0.08;
/// What a tool earns that points straight down, or straight outwards.
const DOWN: f64 = 0.4;
const OUTWARDS: f64 = 0.2;
/// The cost of a joint that lies a whole arm's length too low.
const DEPTH: f64 = 8.0;
/// Joints should stay this share of the arm's length above the base, for the links' thickness.
const HEADROOM: f64 = 0.05;
/// A trial's lead for each point that it has passed. It keeps near-equal ones from all being run.
const HEAD_START: f64 = 0.002;

/// The best of these postures, and its rating.
///
/// A rating only falls as more points are tried. So the search always takes the best trial one
/// point further, and most trials end after a few.
pub fn best_of(
    settings: &Settings,
    arm: &Arm,
    itinerary: &Itinerary,
    postures: Vec<JointVector>,
) -> Option<(JointVector, f64)> {
    let mut trials = Vec::from_iter(postures.into_iter().map(|rest| Trial::new(arm, rest)));
    let mut arm = arm.clone();
    loop {
        let priority = |trial: &Trial| trial.rating() + HEAD_START * trial.tried as f64;
        let best = trials.iter_mut().max_by(|a, b| priority(a).total_cmp(&priority(b)))?;
        arm.set_rest(best.rest);
        if !best.try_next(settings, &arm, itinerary) {
            return Some((best.rest, best.rating()));
        }
    }
}

struct Trial {
    rest: JointVector,
    /// The posture at the last point of the track.
    on_track: JointVector,
    /// How many of the itinerary's points have been tried.
    tried: usize,
    style: f64,
    room: f64,
    depth: f64,
    misses: f64,
}

impl Trial {
    fn new(arm: &Arm, rest: JointVector) -> Self {
        let posture = arm.at(&rest);
        let (direction, tool) = (pointing(&posture), posture.tool_position());
        let aim = (DOWN * -direction.z).max(OUTWARDS * direction.dot(&outwards(arm, tool)));
        let count = rest.len() as f64;
        let raised = heights(arm, &rest).sum::<f64>() / count;
        let off_centre = (rest - arm.task.rest).zip_map(&arm.each(|it| it.scale()), |a, b| a / b);
        let style = aim + raised - 0.5 * off_centre.dot(&off_centre) / (count * PI * PI);
        Self { rest, on_track: rest, tried: 0, style, room: 1.0, depth: 0.0, misses: 0.0 }
    }

    fn rating(&self) -> f64 {
        self.style + self.room - DEPTH * self.depth - self.misses
    }

    /// False once no point is left. `arm` has this trial's rest posture.
    fn try_next(&mut self, settings: &Settings, arm: &Arm, itinerary: &Itinerary) -> bool {
        let Itinerary { extremes, surroundings, track } = itinerary;
        let Some(point) = extremes.iter().chain(surroundings).chain(track).nth(self.tried) else {
            return false;
        };
        let step = self.tried.checked_sub(extremes.len() + surroundings.len());
        let is_needed = self.tried < extremes.len() || step.is_some();
        self.tried += 1;
        let reached = arm.inverse(point.as_slice(), &self.on_track);
        let reached = reached.map(|q| (q, room(settings, arm, &q))).filter(|(_, room)| *room > 0.0);
        match (reached, step) {
            (Some(_), _) if !is_needed => {}
            (Some((q, room)), _) => {
                // A reference that itself lies low excuses joints that are as low.
                let floor = HEADROOM.min(height(arm, point));
                self.depth = heights(arm, &q).map(|it| floor - it).fold(self.depth, f64::max);
                self.room = self.room.min(room);
                self.on_track = step.map_or(self.rest, |_| q);
            }
            (None, None) => self.misses += if is_needed { MISS } else { MISS_NEARBY },
            (None, Some(step)) => {
                self.misses += MISS * (2.0 - step as f64 / track.len() as f64);
                self.tried += track.len() - step - 1;
            }
        }
        true
    }
}

/// From 0, where `check` would refuse the posture, to 1.
fn room(settings: &Settings, arm: &Arm, q: &[f64]) -> f64 {
    let safety = &settings.safety;
    let to_limits = arm.task.joints.iter().map(|&k| {
        let [lower, upper] = arm.joints[k].range_within(safety.joint_margin);
        (q[k] - lower).min(upper - q[k]) / arm.joints[k].scale() / AMPLE_LIMIT_DISTANCE
    });
    let regular = (arm.singularity_angle(q) - safety.singularity_margin) / AMPLE_SINGULARITY_ANGLE;
    to_limits.fold(regular.min(1.0), f64::min).max(0.0).sqrt()
}

/// The [`height`] of each joint but the first, which no posture moves far.
fn heights(arm: &Arm, q: &[f64]) -> impl Iterator<Item = f64> {
    arm.at(q).frames.into_iter().skip(1).map(|frame| height(arm, &frame.origin))
}

/// Along the z axis of the arm's base, as a share of its length.
fn height(arm: &Arm, point: &Vector3<f64>) -> f64 {
    arm.base_pose.inverse_transform_point(&(*point).into()).z / arm.length()
}
