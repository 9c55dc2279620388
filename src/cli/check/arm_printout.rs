//! The arms' part of the page.

use super::arms::{ArmDesign, ArmFindings};
use super::printout::{MAX_ROWS, grouped};
use crate::cli::terminal::TextTable;
use crate::design::graph::name_agents;
use crate::design::scenario::Space;

/// Arms that differ only in where they stand share their sections.
pub fn sections(arms: &[ArmFindings]) -> Vec<String> {
    let groups = grouped(arms.iter().map(|arm| &arm.design));
    let shown = groups.iter().take(MAX_ROWS).flat_map(|(design, members)| {
        [overview(design, members), joints(&arms[members[0]], members[0]), places(arms, members)]
    });
    shown.chain((groups.len() > MAX_ROWS).then(|| "The other arms: see --json".into())).collect()
}

fn overview(design: &ArmDesign, members: &[usize]) -> String {
    let space = match design.space {
        Space::Plane => "plane: the formation is about the tool's x and y in it",
        Space::Joints => "joints: the formation is about their positions",
        Space::Tool => "tool: the formation is about its x, y and z in the world",
    };
    let first = design.joints.iter().find(|joint| joint.held_at.is_none());
    let ([least, most], first) = (design.reach, first.map_or("", |joint| &joint.name));
    let mut table = TextTable::default();
    table.row(["space", space]).row(["tool", &design.tool]);
    table.row(["reach", &format!("{least} to {most} m from {first}, within the joints' limits")]);
    let others = &design.other_joints;
    if !others.is_empty() {
        let shown = others.iter().take(MAX_ROWS);
        let shown = shown.map(|joint| format!("{} at {}", joint.name, short(joint.position)));
        let more = (others.len() > MAX_ROWS).then(|| "more in --json".to_owned());
        let list = Vec::from_iter(shown.chain(more)).join(", ");
        table.row(["not driven", &format!("something else must hold {list}")]);
    }
    table.titled(&format!("The arm of {}", name_agents(members)))
}

fn joints(arm: &ArmFindings, agent: usize) -> String {
    let (design, mut table) = (&arm.design, TextTable::default());
    let (start, rest) = (format!("start of {}", agent + 1), design.rest.as_ref());
    let header = ["", "range", "max speed", "max torque", &start];
    table.row(header.into_iter().chain(rest.map(|_| "rest")));
    for (k, joint) in design.joints.iter().enumerate() {
        let [unit, effort] = if joint.prismatic { ["m", "N"] } else { ["rad", "N·m"] };
        let range =
            |[lower, upper]: [f64; 2]| format!("{} to {} {unit}", short(lower), short(upper));
        let cells = [
            joint.name.clone(),
            joint.range.map_or("endless".into(), range),
            joint.max_speed.map_or("none".into(), |speed| format!("{} {unit}/s", short(speed))),
            format!("{} {effort}", short(joint.max_torque)),
            short(arm.start[k]),
        ];
        let held = joint.held_at.map(|at| format!("held at {} by our torque", short(at)));
        table.row(cells.into_iter().chain(rest.map(|rest| short(rest[k]))).chain(held));
    }
    table.titled("Its joints")
}

fn places(arms: &[ArmFindings], members: &[usize]) -> String {
    let point = |point: [f64; 3]| point.map(short).join(", ");
    let mut table = TextTable::default();
    table.row(["", "base (m)", "rpy", "tool starts at", "to a joint limit", "to a singularity"]);
    for &agent in members.iter().take(MAX_ROWS) {
        let arm = &arms[agent];
        let limit = arm.nearest_limit.as_ref();
        let limit = limit.map(|it| format!("{} {} at {}", short(it.distance), it.unit, it.joint));
        table.row([
            name_agents(&[agent]),
            point(arm.base.xyz),
            point(arm.base.rpy),
            point(arm.tool_start),
            limit.unwrap_or("has none".into()),
            arm.nearest_singularity.map_or("has none".into(), |angle| short(angle) + " rad"),
        ]);
    }
    if members.len() > MAX_ROWS {
        table.row(["the rest: see --json"]);
    }
    table.titled("Where it stands, and how much room its reference leaves")
}

/// With at most three decimals.
fn short(value: f64) -> String {
    // Adding zero turns −0 into 0.
    ((value * 1e3).round() / 1e3 + 0.0).to_string()
}
