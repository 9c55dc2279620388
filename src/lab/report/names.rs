//! The labels of quantities on the page, with their units.

use std::collections::BTreeSet;
use std::ops::Range;

use mas_gp_core::model::{Arm, ArmJoint, Model, TaskSpace};
use mas_gp_core::support::digits;

use crate::design::scenario::Strategy;

/// Labels have units only for arms whose models are known. A chain has none.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    models: &'a [Model],
    pub is_arm: bool,
    pub in_joint_space: bool,
}

impl<'a> Names<'a> {
    pub fn new(models: &'a [Model]) -> Self {
        let first = models.first().and_then(Model::arm);
        let in_joint_space = first.is_some_and(|arm| matches!(arm.task.space, TaskSpace::Joints));
        Self { models, is_arm: first.is_some(), in_joint_space }
    }

    fn arms(self) -> impl Iterator<Item = &'a Arm> {
        self.models.iter().filter_map(Model::arm)
    }

    fn outputs(self) -> usize {
        self.models.first().map_or(0, Model::outputs)
    }

    /// The joints whose position is this output, in joint space.
    fn output_joints(self, output: usize) -> impl Iterator<Item = &'a ArmJoint> {
        let arms = self.arms().filter(move |_| self.in_joint_space);
        arms.map(move |arm| &arm.joints[arm.task.joints[output]])
    }

    /// The joints that get this entry of a command.
    fn input_joints(self, input: usize) -> impl Iterator<Item = &'a ArmJoint> {
        self.arms().filter_map(move |arm| arm.joints.get(input))
    }

    /// The name, with the units of these outputs per each of `times`.
    fn with_units(self, name: &str, outputs: Range<usize>, times: &[&str]) -> String {
        if !self.is_arm {
            return name.to_owned();
        }
        let joints = outputs.flat_map(|output| self.output_joints(output));
        let mut lengths = distinct(joints.map(|joint| joint.units()[0]));
        lengths.extend((!self.in_joint_space).then_some("m"));
        let units =
            times.iter().flat_map(|time| lengths.iter().map(move |it| format!("{it}{time}")));
        format!("{name} ({})", Vec::from_iter(units).join(", "))
    }

    pub fn state(self, entry: usize) -> String {
        let Some(arm) = self.arms().next() else { return format!("x{}", entry + 1) };
        let (output, time) = (entry % self.outputs(), ["", "/s"][entry / self.outputs()]);
        self.with_units(&arm.task.state_names()[entry], output..output + 1, &[time])
    }

    /// The label of a norm over a whole state, which mixes positions and velocities.
    pub fn error(self, name: &str) -> String {
        self.with_units(name, 0..self.outputs(), &["", "/s"])
    }

    /// The label of a norm over all outputs' accelerations.
    pub fn acceleration(self, name: &str) -> String {
        self.with_units(name, 0..self.outputs(), &["/s²"])
    }

    pub fn unknown(self, output: usize) -> String {
        self.with_units(&format!("f{}", output + 1), output..output + 1, &["/s²"])
    }

    pub fn command(self, input: usize) -> String {
        labelled(&format!("u{}", input + 1), &effort_unit(self.input_joints(input)))
    }

    /// The labels of a friction curve's axes, for the joints that get this entry of a command.
    pub fn friction_axes(self, input: usize) -> [String; 2] {
        let lengths = distinct(self.input_joints(input).map(|joint| joint.units()[0]));
        let speeds = Vec::from_iter(lengths.iter().map(|length| format!("{length}/s"))).join(", ");
        [labelled("speed", &speeds), labelled("friction", &effort_unit(self.input_joints(input)))]
    }

    /// The unit of any joint's command.
    pub fn effort_unit(self) -> String {
        effort_unit(self.arms().flat_map(|arm| &arm.joints))
    }

    /// The title of an output's panel: its joint's name, or nothing.
    pub fn output_title(self, output: usize) -> String {
        joint_title(self.output_joints(output))
    }

    pub fn input_title(self, input: usize) -> String {
        joint_title(self.input_joints(input))
    }

    /// Whether the arms' joints differ in their number or their names.
    pub fn has_unlike_arms(self) -> bool {
        distinct(self.arms().map(Arm::joint_names)).len() > 1
    }

    /// The arms' numbers of joints, and their space.
    pub fn task(self) -> Option<String> {
        let space = match self.arms().next()?.task.space {
            TaskSpace::Plane(_) => "a plane",
            TaskSpace::Joints => "joint space",
            TaskSpace::Tool(_) => "tool space",
        };
        let counts = self.arms().map(|arm| arm.joints.len()).collect::<BTreeSet<_>>();
        let counts = Vec::from_iter(counts.iter().map(usize::to_string)).join(" or ");
        Some(format!("{counts} joint{} in {space}", if counts == "1" { "" } else { "s" }))
    }

    pub fn count(self, agents: usize) -> String {
        let noun = if self.is_arm { "arm" } else { "agent" };
        format!("{agents} {noun}{}", if agents == 1 { "" } else { "s" })
    }
}

fn labelled(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") }
}

/// Each item once, in the order of its first appearance.
fn distinct<T: Ord + Clone>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = BTreeSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}

fn effort_unit<'a>(joints: impl Iterator<Item = &'a ArmJoint>) -> String {
    distinct(joints.map(|joint| joint.units()[1])).join(", ")
}

/// A panel has room for two names.
fn joint_title<'a>(joints: impl Iterator<Item = &'a ArmJoint>) -> String {
    match &distinct(joints.map(|joint| joint.name.as_str()))[..] {
        [first, _, _, ..] => format!("{first} and others"),
        few => few.join(" / "),
    }
}

pub fn agent(index: usize) -> String {
    format!("agent {}", index + 1)
}

pub fn strategy(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::Distributed => "distributed trigger",
        Strategy::DistributedStrict => "strict distributed trigger",
        Strategy::Centralized => "centralized trigger",
        Strategy::CentralizedOptimal => "centralized trigger with optimal selection",
        Strategy::Periodic => "periodic samples",
        Strategy::Offline => "offline samples",
        Strategy::Exact => "exact model",
        Strategy::None => "no learning",
    }
}

/// To three significant digits; a dash for what was not measured.
pub fn number(value: f64) -> String {
    if value.is_nan() { "–".to_owned() } else { digits(value, 3) }
}
