//! The points of an arm's reference at which a rest posture is tried.

use mas_gp_core::model::{Arm, Curve, Model};
use mas_gp_core::support::Result;
use nalgebra::Vector3;

use crate::design::scenario::{Files, Settings};
use crate::design::trajectory::cover::cover;
use crate::design::trajectory::steered::waypoint_positions;
use crate::design::trajectory::{formation, sweep};

const MAX_EXTREMES: usize = 12;
const MAX_TRACK: usize = 150;
/// Between the points of the track, and from a live leader's start to its surroundings, as shares
/// of the arm's length.
const SPACING: f64 = 0.04;
const SURROUNDINGS: [f64; 2] = [0.15, 0.3];

/// Where the leader goes, as far as that is known without the arms.
pub enum LeaderPoints {
    /// At each of the sweep's times.
    Path(Vec<Vector3<f64>>),
    /// The waypoints, or the start of a live leader. Any offset may occur at any of them.
    Steered(Vec<Vector3<f64>>),
}

impl LeaderPoints {
    /// Keys that are missing or in conflict are left for the leader to report.
    pub fn new(settings: &Settings, files: &Files, model: &Model) -> Result<Self> {
        let leader = &settings.leader;
        Ok(match (&leader.path, &leader.waypoints, &leader.start) {
            (Some(texts), ..) => {
                let mut path = Curve::parse("leader.path", texts, &[], 1, 3)?;
                let at = |time| {
                    let mut point = Vector3::zeros();
                    path.sample(time, 1.0, point.as_mut_slice(), &mut [0.0; 3]);
                    point
                };
                Self::Path(sweep::times(settings, settings.duration).map(at).collect())
            }
            (None, Some(name), _) => Self::Steered(waypoint_positions(files, name, model)?),
            (None, None, Some(start)) if start.len() == 3 => {
                Self::Steered(vec![Vector3::from_column_slice(start)])
            }
            _ => Self::Steered(Vec::new()),
        })
    }
}

/// In the world. Points that no posture could reach are left out.
pub struct Itinerary {
    /// Spread over the whole reference, the most central one first.
    pub extremes: Vec<Vector3<f64>>,
    /// Where live goals may lead. They are good to reach, but not needed.
    pub surroundings: Vec<Vector3<f64>>,
    /// The reference from its start, in short steps, as far as [`MAX_TRACK`] of them go.
    pub track: Vec<Vector3<f64>>,
}

impl Itinerary {
    pub fn new(
        settings: &Settings,
        leader: &LeaderPoints,
        agent_index: usize,
        arm: &Arm,
    ) -> Result<Self> {
        let offsets = formation::samples(settings, agent_index, 3)?;
        let offsets = Vec::from_iter(offsets.iter().map(|[at, _]| Vector3::from_column_slice(at)));
        let (length, spacing) = (arm.length(), SPACING * arm.length());
        let (mut in_order, mut all): (Vec<_>, Vec<_>) = match leader {
            LeaderPoints::Path(points) => {
                let mut formation = formation::curve(settings, agent_index, 1, 3)?;
                let times = sweep::times(settings, settings.duration);
                let references = Vec::from_iter(times.zip(points).map(|(time, point)| {
                    let mut offset = Vector3::zeros();
                    formation.sample(time, 1.0, offset.as_mut_slice(), &mut [0.0; 3]);
                    point + offset
                }));
                (references.clone(), references)
            }
            LeaderPoints::Steered(points) => {
                let [few_points, few_offsets] =
                    [points, &offsets].map(|it| cover(it, spacing, 2 * MAX_EXTREMES).0);
                let sums = few_points.iter().flat_map(|a| few_offsets.iter().map(move |b| a + b));
                (points.iter().map(|point| point + offsets[0]).collect(), sums.collect())
            }
        };
        let shoulder = super::candidates::shoulder(arm);
        for points in [&mut in_order, &mut all] {
            points.retain(|point| (point - shoulder).norm() <= length);
        }

        let mean = all.iter().sum::<Vector3<f64>>() / all.len() as f64;
        let from_mean = |k: &usize| (all[*k] - mean).norm();
        if let Some(central) = (0..all.len()).min_by(|a, b| from_mean(a).total_cmp(&from_mean(b))) {
            all.swap(0, central);
        }
        let directions = (0..3).flat_map(|axis| [-1.0, 1.0].map(|sign| Vector3::ith(axis, sign)));
        let surroundings = match all.first().filter(|_| settings.leader.topic.is_some()) {
            Some(centre) => directions
                .flat_map(|way| SURROUNDINGS.map(|share| centre + way * share * length))
                .collect(),
            None => Vec::new(),
        };
        let extremes = cover(&all, spacing / 2.0, MAX_EXTREMES).0;
        Ok(Self { extremes, surroundings, track: in_steps(&in_order, spacing) })
    }
}

/// Points `spacing` apart that follow a polyline.
fn in_steps(corners: &[Vector3<f64>], spacing: f64) -> Vec<Vector3<f64>> {
    let mut steps = Vec::from_iter(corners.first().copied());
    for corner in corners {
        while let Some(&last) = steps.last()
            && (corner - last).norm() >= spacing
            && steps.len() < MAX_TRACK
        {
            steps.push(last + (corner - last).cap_magnitude(spacing));
        }
    }
    steps
}
