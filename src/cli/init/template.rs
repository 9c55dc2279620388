//! The text of a first scenario for an arm.

use serde_json::json;

use super::from_urdf::Draft;
use crate::model::{JointVector, TaskSpace};
use crate::scenario::{Space, inline};

/// Of the path, in rad/s. One lap fits into the run, so `check` sees all of it.
const FREQUENCY: f64 = 0.5;
/// The path's amplitude: for a joint in rad, and for the tool as a share of the arm's length.
const JOINT_AMPLITUDE: f64 = 0.15;
const TOOL_AMPLITUDE: f64 = 0.03;
/// In rad/s.
const MAX_JOINT_SPEED: f64 = 1.0;
/// The step of a 14-bit encoder, in rad, and the noise on a velocity from it, in rad/s.
const SENSOR_NOISE: [f64; 2] = [0.00038, 0.07];
/// Above this rate in Hz, a tick has no time to spare for messages or for other programs.
const FAST: f64 = 500.0;
const FOR_A_FAST_DRIVER: &str = "\
network: { rate: 100 } # states per second to the guard, the recorder and other agents
ros: { priority: 50 } # real-time scheduling
";

/// `path_size` scales the path's amplitude.
pub fn write(draft: &Draft, path_size: f64) -> String {
    let Draft { sizing, driver, .. } = draft;
    let (rate, rate_note) = match driver {
        Some(driver) => (driver.rate, format!("the rate of {}", driver.title)),
        None => (500.0, "CHECK: the driver's rate, or a whole fraction of it".to_owned()),
    };
    let torque_source = driver.map_or(String::new(), |driver| {
        format!(
            "  torque_source: commands # the effort that it reports {}\n",
            driver.reported_effort
        )
    });
    let torque_note = match draft.lacks_effort {
        true => "CHECK: the URDF lacks effort limits, so these are guessed from the arm's weight",
        false => "from the arm's weight, within the URDF's limits",
    };
    let torque_rate = driver.and_then(|driver| driver.max_torque_rate);
    let torque_rate = torque_rate.unwrap_or(50.0 * sizing.max_torque.amax());
    let topic = driver.map_or(String::new(), |driver| format!("    {}\n", driver.topic));
    format!(
        "\
# One arm follows a small, slow path. Before this drives a real arm, settle each CHECK below and read
# docs/drivers.md. docs/scenario.md explains every key.
version: 1
duration: 20 # s
rate: {rate} # ticks per second; {rate_note}
{fast}
graph: {{ agents: 1, pinned: [1] }}

plant:
{plant}
  # Simulation only: guesses, scaled to this arm, at how it differs from its URDF
{truth}
leader:
  # CHECK that the arm is free to move here: neither its shapes nor its surroundings were considered.
{path}
control:
  gain: 20 # c in the control law
  lambda: [5, 1] # weights of the position error and the velocity error
  relay: true # pass the leader's acceleration on to agents that are not pinned
  look_ahead: true # compute each torque for the moment at which it acts
  velocity: estimated # from the positions, since reported velocities are noisy
  observer: 40 # the estimator's bandwidth in rad/s; it also cancels what the model misses

learning:
  kernel: physical # learns friction, masses and payload as the arm moves; it needs no tuning
  strategy: distributed # store a sample only where the model is unsure; `none` turns learning off
{torque_source}
safety:
  # In N·m, or N for a slide; {torque_note}
  max_torque: {max_torque}
  max_torque_rate: {torque_rate} # N·m/s
  max_joint_speed: {MAX_JOINT_SPEED} # rad/s; a faster joint stops the arm
  max_tracking_error: {max_error} # m at the tool; a larger error stops the arm
  # CHECK: name a stop_service or a stop_command that secures the arm, or it goes limp on Ctrl-C.
  # stop_service: brakes/engage # a std_srvs/Trigger in the arm's namespace

agents:
  1:
    namespace: /arm1 # CHECK: the driver's; / if it has none
{topic}",
        fast = if rate > FAST { FOR_A_FAST_DRIVER } else { "" },
        plant = plant(draft),
        truth = truth(draft),
        path = path(draft, path_size),
        // A limit of the URDF that is rounded up still applies as it is.
        max_torque = list(&sizing.max_torque, 3),
        torque_rate = rounded(torque_rate, 2),
        max_error = rounded(0.1 * sizing.length, 2),
    )
}

fn plant(draft: &Draft) -> String {
    let Draft { outline, arm, driver, .. } = draft;
    let mut lines = vec!["kind: arm".to_owned(), format!("urdf: {}", inline(&json!(draft.urdf)))];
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
        None => "gravity_compensated: false # CHECK: true if the driver compensates gravity".into(),
    });
    lines.push("command_delay: 0.002 # s until a torque acts; on a real arm it is measured".into());
    let origin = match driver.and_then(|driver| driver.rotor_inertia) {
        Some(_) => "# CHECK: these are a Panda's.",
        None => "# CHECK: these are a guess for geared joints; a direct drive has almost 0.",
    };
    lines.extend(
        [
            "# Each motor's inertia times its gear ratio squared, in kg·m². The real arm's controller uses",
            "# it: a joint shakes if it has under a third, or over five times, the inertia of its model.",
            origin,
        ]
        .map(str::to_owned),
    );
    lines.push(format!("rotor_inertia: {}", list(&draft.sizing.rotor_inertia, 2)));
    lines.iter().map(|line| format!("  {line}\n")).collect()
}

fn truth(Draft { arm, sizing, driver, .. }: &Draft) -> String {
    let is_compensated = driver.is_some_and(|driver| driver.friction_left < 1.0);
    let note = if is_compensated { "what the driver's compensation leaves, " } else { "" };
    let [step, velocity] = driver.and_then(|driver| driver.sensor_noise).unwrap_or(SENSOR_NOISE);
    // A slide's encoder resolves far less than 0.38 mm.
    let fineness = if arm.joints.iter().any(|joint| joint.is_prismatic) { 0.05 } else { 1.0 };
    format!(
        "  friction: # {note}on top of the URDF's <dynamics>
    coulomb: {} # N·m
    viscous: {} # N·m·s/rad
    smoothing: 0.05 # rad/s
  payload: {{ mass: {} }} # kg at the tool
  sensor_noise: {{ step: {}, velocity: {} }} # rad, rad/s
",
        list(&sizing.coulomb, 2),
        list(&sizing.viscous, 2),
        rounded(sizing.payload, 2),
        rounded(step * fineness, 2),
        rounded(velocity * fineness, 2),
    )
}

fn path(Draft { arm, posture, sizing, space, .. }: &Draft, size: f64) -> String {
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
            (unit, JointVector::from_fn(arm.task.outputs(), |_| TOOL_AMPLITUDE * sizing.length))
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

fn rounded(value: f64, significant: usize) -> String {
    format!("{value:.*e}", significant - 1).parse().unwrap_or(value).to_string()
}

fn list(values: &[f64], significant: usize) -> String {
    let each = values.iter().map(|&value| rounded(value, significant));
    format!("[{}]", Vec::from_iter(each).join(", "))
}

fn map<'a, T: serde::Serialize>(entries: impl IntoIterator<Item = (&'a String, T)>) -> String {
    let entry = |(name, value)| format!("{}: {}", inline(&json!(name)), inline(&json!(value)));
    format!("{{ {} }}", Vec::from_iter(entries.into_iter().map(entry)).join(", "))
}
