//! The formation at one moment, for the animation and the paths.

use mas_gp_core::model::JointVector;
use mas_gp_core::wire::is_plausible;

use super::PlotData;
use crate::lab::record::Frame;
use crate::lab::report::chart::Point;

const NO_POINT: Point = [f64::NAN; 2];

/// Its points are in the plane of [`in_plane`].
pub struct Snapshot {
    pub leader: Point,
    /// The leader's outputs, if the agents are arms.
    pub leader_outputs: Option<JointVector>,
    /// In the order of [`PlotData::animated`].
    pub poses: Vec<AgentPose>,
}

pub struct AgentPose {
    pub tip: Point,
    pub reference: Point,
    pub elbow: Point,
    /// An arm's measured positions.
    pub joints: Option<JointVector>,
    /// Where an arm's outputs should be.
    pub reference_outputs: Option<JointVector>,
    /// Trigger events so far.
    pub events: u64,
}

impl Snapshot {
    pub fn of(data: &PlotData, frame: &Frame) -> Self {
        let leader = || frame.leader.state.iter().copied();
        Self {
            leader: in_plane(leader(), 0),
            leader_outputs: arm_outputs(data, leader()),
            poses: data.animated.iter().map(|&index| AgentPose::of(data, frame, index)).collect(),
        }
    }
}

impl AgentPose {
    fn of(data: &PlotData, frame: &Frame, index: usize) -> Self {
        let (agent, events) = (&frame.agents[index], data.events[index]);
        if agent.agent == 0 {
            let [tip, reference, elbow] = [NO_POINT; 3];
            return Self { tip, reference, elbow, joints: None, reference_outputs: None, events };
        }
        let arm = data.arm(index);
        let joints = arm
            .filter(|arm| is_plausible(&agent.coordinates, 2 * arm.joints.len()))
            .map(|_| JointVector::split(&agent.coordinates).0);
        let elbow = arm
            .zip(joints)
            .and_then(|(arm, q)| Some(arm.task.planar()?.elbow(arm.planar_angles(&q))));
        Self {
            tip: in_plane(frame.state(index).iter().copied(), index + 1),
            reference: in_plane(frame.reference(index), index + 1),
            elbow: elbow.map_or(NO_POINT, Point::from),
            joints,
            reference_outputs: arm_outputs(data, frame.reference(index)),
            events,
        }
    }
}

/// A state's first two entries: a position, or for one output its phase plane. A state of one
/// entry is drawn against the agent's number.
fn in_plane(mut state: impl Iterator<Item = f64>, number: usize) -> Point {
    state.next().map_or(NO_POINT, |x| [x, state.next().unwrap_or(number as f64)])
}

/// The outputs in a state, if the agents are arms and it has them all.
fn arm_outputs(data: &PlotData, state: impl Iterator<Item = f64>) -> Option<JointVector> {
    let count = data.arm(0)?.task.outputs();
    Some(state.take(count).collect::<JointVector>()).filter(|outputs| is_plausible(outputs, count))
}
