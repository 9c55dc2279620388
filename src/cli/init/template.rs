//! The text of a first scenario for an arm.

use mas_gp_core::model::{JointVector, TaskSpace};
use mas_gp_core::safety::EXTERNAL_EFFORT;
use mas_gp_core::support::rounded;
use serde_json::json;

use super::from_urdf::Draft;
use super::truth;
use crate::design::scenario::{Space, inline};

/// Of the path, in rad/s. One lap fits into the run, so `check` sees all of it.
const FREQUENCY: f64 = 0.5;
/// The path's amplitude: for a joint in rad, and for the tool as a share of the arm's length.
const JOINT_AMPLITUDE: f64 = 0.15;
const TOOL_AMPLITUDE: f64 = 0.03;
/// A simulation then learns as the real arm does.
const FROM_COMMANDS: &str = "learning: { torque_source: commands } # the effort that this driver reports is not the command\n\n";

/// `path_size` scales the path's amplitude.
pub fn write(draft: &Draft, path_size: f64) -> String {
    let (rate, rate_note) = match draft.driver {
        Some(driver) => (driver.rate, format!("the rate of {}", driver.title)),
        None => (500.0, "CHECK: the driver's rate, or a whole fraction of it".to_owned()),
    };
    let topics = draft.driver.iter().flat_map(|driver| driver.topics);
    format!(
        "\
# One arm follows a small, slow path. Before this drives a real arm, settle each CHECK below and read
# docs/your-arm.md. Gains, learning and limits suit the URDF by default: `mas_gp check` shows them.
version: 2
duration: 20 # s
rate: {rate} # ticks per second; {rate_note}

plant:
{plant}{truth}
leader:
  # CHECK that the arm is free to move here: neither its shapes nor its surroundings were considered.
{path}
{learning}safety:
{safety}
agents:
  1:
    namespace: /arm1 # CHECK: the driver's; / if it has none
{topics}",
        plant = plant(draft),
        truth = truth::write(&draft.arm, draft.driver),
        path = path(draft, path_size),
        learning = if draft.driver.is_some() { FROM_COMMANDS } else { "" },
        safety = safety(draft),
        topics = String::from_iter(topics.map(|topic| format!("    {topic}\n"))),
    )
}

fn plant(draft: &Draft) -> String {
    let Draft { outline, arm, driver, .. } = draft;
    let mut lines = vec![format!("urdf: {}", inline(&json!(draft.urdf)))];
    if !draft.xacro_args.is_empty() {
        lines.push(format!("xacro_args: {}", map(&draft.xacro_args)));
    }
    lines.push(format!("space: {} # what the path is about", inline(&json!(draft.space))));
    lines.push(format!("joints: {}", inline(&json!(outline.joints))));
    if outline.controller_joints != outline.joints {
        lines.push(
            "# The driver wants a torque for all of these. The others are held still.".into(),
        );
        lines.push(format!("controller_joints: {}", inline(&json!(outline.controller_joints))));
    }
    if !outline.held_joints.is_empty() {
        let held = map(outline.held_joints.iter().map(|(name, position)| (name, position)));
        lines.push(format!("held_joints: {held} # CHECK: where they stand; any others stand at 0"));
    }
    let guess = if outline.is_tool_guessed { " # CHECK: a guess" } else { "" };
    lines.push(format!("tool: {}{guess}", inline(&json!(outline.tool))));
    match &arm.task.space {
        TaskSpace::Tool(_) => {
            let rest = arm.task.joints.iter().map(|&k| position(draft.posture[k], 1.0));
            let rest = Vec::from_iter(rest).join(", ");
            lines.push(format!("rest: [{rest}] # the posture that the arm stays near"));
        }
        TaskSpace::Plane(planar) if planar.bend(arm.planar_angles(&draft.posture)) < 0.0 => {
            lines.push("elbow: negative # the side to which it bends".into());
        }
        _ => {}
    }
    lines.push(match driver {
        Some(_) => {
            "gravity_compensated: true # by the driver; CHECK that it knows your tool".into()
        }
        None if draft.effort_interface == EXTERNAL_EFFORT => {
            "gravity_compensated: true # its driver adds the weight to an external_effort".into()
        }
        None => "gravity_compensated: false # CHECK: true if the driver compensates gravity".into(),
    });
    lines.push(match driver.and_then(|driver| driver.rotor_inertia) {
        Some(known) => format!("rotor_inertia: {} # kg·m², an FR3's", list(known, 3)),
        None => {
            let guess = Vec::from_iter(arm.dynamics.bodies.iter().map(|body| body.rotor_inertia));
            format!(
                "# CHECK: each motor's inertia times its gear ratio squared, in kg·m². Left out, it is this\n  \
                 # guess for geared joints. A direct drive has almost 0, and would shake with it.\n  \
                 # rotor_inertia: {}",
                list(&guess, 2)
            )
        }
    });
    indented(&lines)
}

fn safety(Draft { arm, driver, .. }: &Draft) -> String {
    let mut lines: Vec<String> = match driver {
        Some(_) => {
            vec!["stop_by_deactivation: true # the robot stops when its effort controller does".into()]
        }
        None => vec![
            "# CHECK: name the arm's brakes, if it has any. Without them it stays held under power after Ctrl-C."
                .into(),
            "# stop_service: brakes/engage # a std_srvs/Trigger; or stop_command, stop_by_deactivation"
                .into(),
        ],
    };
    if let Some(rate) = driver.and_then(|driver| driver.max_torque_rate) {
        lines.push(format!("max_torque_rate: {rate} # N·m/s, the driver's limit"));
    }
    if !arm.description.driven_links().all(|link| link.effort.is_some()) {
        let guess = list(&arm.each(|joint| joint.max_torque), 3);
        lines.push(format!(
            "max_torque: {guess} # CHECK: the URDF lacks effort limits, so these are a guess"
        ));
    }
    indented(&lines)
}

fn indented(lines: &[String]) -> String {
    lines.iter().map(|line| format!("  {line}\n")).collect()
}

fn path(Draft { arm, posture, space, .. }: &Draft, size: f64) -> String {
    let (unit, amplitudes): (_, JointVector) = match space {
        Space::Joints => {
            let amplitudes = arm.task.joints.iter().map(|&k| {
                let joint = &arm.joints[k];
                let room = (joint.range_within(0.0)[1] - joint.middle()) / 4.0;
                let slow = joint.max_speed / (4.0 * FREQUENCY);
                (JOINT_AMPLITUDE * joint.scale()).min(room).min(slow)
            });
            ("one per joint, in rad or m", amplitudes.collect())
        }
        Space::Tool | Space::Plane => {
            let unit = match space {
                Space::Tool => "the tool's x, y and z in the world, in m",
                _ => "the tool's x and y in its plane, in m",
            };
            let amplitude = TOOL_AMPLITUDE * arm.length().max(0.1);
            (unit, JointVector::from_fn(arm.task.outputs(), |_| amplitude))
        }
    };
    let centre = arm.task.output(&arm.at(posture));
    let formulas = (0..centre.len()).map(|k| {
        let (amplitude, wave) = (amplitudes[k] * size, ["sin", "cos"][k % 2]);
        let centre = position(centre[k], amplitude);
        format!("    - {centre} + {}*{wave}({FREQUENCY}*t)\n", rounded(amplitude, 2))
    });
    format!("  path: # {unit}\n{}", String::from_iter(formulas))
}

/// With the decimals that a move of this size needs, and at least two.
fn position(value: f64, size: f64) -> String {
    let factor = 10_f64.powf((1.0 - size.log10().floor()).max(2.0));
    // Adding zero turns −0 into 0.
    ((value * factor).round() / factor + 0.0).to_string()
}

pub fn list(values: &[f64], significant: usize) -> String {
    let each = values.iter().map(|&value| rounded(value, significant).to_string());
    format!("[{}]", Vec::from_iter(each).join(", "))
}

fn map<'a, T: serde::Serialize>(entries: impl IntoIterator<Item = (&'a String, T)>) -> String {
    let entry = |(name, value)| format!("{}: {}", inline(&json!(name)), inline(&json!(value)));
    format!("{{ {} }}", Vec::from_iter(entries.into_iter().map(entry)).join(", "))
}
