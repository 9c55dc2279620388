//! Where a steered leader may go, for each kind of plant.

use mas_gp_core::model::{Model, TaskSpace};
use mas_gp_core::support::{Error, Result};
use nalgebra::Vector2;

use super::corridor::Corridor;
use super::free_space::FreeSpace;
use super::joint_box::{JointBox, clamped};
use super::limiter::{Kinematics, Limits, MotionLimiter, PLANNED_SHARE, STEP};
use super::roadmap::Roadmap;
use super::{OutputVector, distances_along, point};
use crate::design::scenario::Settings;

/// Goals in tool space are brought within this many m, since distances could overflow.
const FARTHEST: f64 = 1e6;

#[derive(Debug, Clone)]
pub enum Region {
    /// A chain has no workspace. Its live goals are clamped to these `[low, high]`.
    Open(Vec<[f64; 2]>),
    Plane(Roadmap),
    Joints(JointBox),
    Tool(Corridor),
}

impl Region {
    /// In joint space, it lowers the `limits` to what the joints allow.
    pub fn new(settings: &Settings, models: &[Model], limits: &mut Limits) -> Result<Self> {
        let arms: Vec<_> = models.iter().filter_map(Model::arm).collect();
        Ok(match arms.first().map(|arm| &arm.task.space) {
            None => {
                let domain = settings.learning.domain.iter().take(models[0].outputs());
                Self::Open(domain.copied().collect())
            }
            Some(TaskSpace::Plane(_)) => {
                let planar = arms.iter().filter_map(|&arm| Some((arm, arm.task.planar()?)));
                let space = FreeSpace::new(settings, &Vec::from_iter(planar))?;
                Self::Plane(Roadmap::new(space).ok_or_else(no_room)?)
            }
            Some(TaskSpace::Joints) => Self::Joints(JointBox::new(settings, &arms, limits)?),
            Some(TaskSpace::Tool(_)) => Self::Tool(Corridor::new(settings, &arms)?),
        })
    }

    /// How far the leader may stray from the points that were found clear.
    pub fn margin(&self) -> Option<f64> {
        match self {
            Self::Open(_) => None,
            Self::Plane(roadmap) => Some(roadmap.space.margin),
            Self::Joints(joints) => Some(joints.margin),
            Self::Tool(corridor) => Some(corridor.margin),
        }
    }

    /// `wanted` if the leader can start there with room to spare, or else such a point near it.
    pub fn start_near(&self, wanted: OutputVector) -> Result<OutputVector> {
        match self {
            Self::Open(_) => Ok(wanted),
            Self::Plane(_) | Self::Joints(_) => Ok(self.goal(wanted)),
            Self::Tool(corridor) => {
                Ok(point(corridor.start_near(wanted.xyz()).ok_or_else(no_room)?.as_slice()))
            }
        }
    }

    /// Puts the leader at its start. Returns false if the arms cannot follow it from there.
    pub fn start_at(&mut self, start: OutputVector) -> bool {
        match self {
            Self::Open(_) => true,
            Self::Plane(roadmap) => {
                roadmap.space.clearance(start.xy()) >= 0.0 && roadmap.start_at(start.xy())
            }
            Self::Joints(joints) => joints.contains(start),
            Self::Tool(corridor) => corridor.start_at(start.xyz()),
        }
    }

    /// Takes the leader back to its start, after planning.
    pub fn rewind(&mut self, start: OutputVector) {
        if let Self::Tool(corridor) = self {
            corridor.start_at(start.xyz());
        }
    }

    /// What becomes of a live goal. In tool space it shows only on the way how far the leader gets.
    pub fn goal(&self, wanted: OutputVector) -> OutputVector {
        match self {
            Self::Open(domain) => clamped(wanted, domain),
            Self::Plane(roadmap) => lifted(roadmap.confine(wanted.xy())),
            Self::Joints(joints) => clamped(wanted, &joints.goals),
            Self::Tool(_) => wanted * (FARTHEST / wanted.amax()).min(1.0),
        }
    }

    /// What becomes of the waypoint after `previous`. Call it for each in turn, from the start.
    pub fn waypoint(&mut self, previous: OutputVector, wanted: OutputVector) -> OutputVector {
        match self {
            Self::Open(_) => wanted,
            Self::Plane(_) | Self::Joints(_) => self.goal(wanted),
            Self::Tool(corridor) => {
                point(corridor.towards(previous.xyz(), wanted.xyz()).as_slice())
            }
        }
    }

    /// The straight legs from one waypoint to the next: each one's end, and the speed that the arms
    /// allow on it. Call it for each in turn, from the start.
    pub fn legs(&mut self, from: OutputVector, to: OutputVector) -> Vec<(OutputVector, f64)> {
        match self {
            Self::Open(_) | Self::Joints(_) => vec![(to, f64::INFINITY)],
            Self::Plane(roadmap) => {
                route(roadmap, from, to).into_iter().map(|end| (end, f64::INFINITY)).collect()
            }
            Self::Tool(corridor) => {
                let legs = corridor.legs(from.xyz(), to.xyz()).into_iter();
                legs.map(|(end, speed)| (point(end.as_slice()), speed)).collect()
            }
        }
    }

    /// The velocity that takes the limiter's point to a live goal.
    pub fn steer(&mut self, limiter: &MotionLimiter, goal: OutputVector) -> OutputVector {
        let from = limiter.upcoming().position;
        match self {
            Self::Open(_) | Self::Joints(_) => limiter.approach(goal - from, (goal - from).norm()),
            Self::Plane(roadmap) => {
                let corners = route(roadmap, from, goal);
                let distance = distances_along(from, &corners).last().unwrap_or_default();
                limiter.approach(corners.first().unwrap_or(&from) - from, distance)
            }
            Self::Tool(corridor) => {
                let braking = PLANNED_SHARE * limiter.limits.acceleration;
                let (distance, speed) =
                    corridor.look_ahead(from.xyz(), goal.xyz(), limiter.horizon(), braking);
                limiter.approach(goal - from, distance).cap_magnitude(speed)
            }
        }
    }

    /// Whether the leader stays inside if it takes this step and then brakes in a straight line.
    pub fn can_stop_after(&mut self, step: Kinematics, braking: f64) -> bool {
        let Kinematics { position, velocity, .. } = step.after(STEP);
        let stop = position + velocity * (velocity.norm() / braking + STEP) / 2.0;
        match self {
            Self::Open(_) => true,
            Self::Plane(Roadmap { space, .. }) => {
                space.is_clear(step.position.xy(), position.xy(), 0.0)
                    && space.is_clear(position.xy(), stop.xy(), 0.0)
            }
            Self::Joints(joints) => {
                joints.is_clear(step.position, position) && joints.is_clear(position, stop)
            }
            Self::Tool(corridor) => corridor.admits(step, stop.xyz(), braking),
        }
    }
}

fn no_room() -> Error {
    let cause = "wherever the leader is, some arm cannot reach all of its offsets; make them \
                 smaller, or have them lead towards each arm's base";
    Error::key("formation", cause)
}

fn lifted(in_plane: Vector2<f64>) -> OutputVector {
    point(in_plane.as_slice())
}

fn route(roadmap: &mut Roadmap, from: OutputVector, to: OutputVector) -> Vec<OutputVector> {
    roadmap.route(from.xy(), to.xy()).into_iter().map(lifted).collect()
}
