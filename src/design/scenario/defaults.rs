//! The defaults that depend on other keys, and those of version 1 of the format.
//!
//! The defaults in [`settings`](super::settings) are an arm's. Those that take its URDF, such as its
//! torque limits, stay open here: `model` works them out.

use serde_json::{Value as Json, json};

use super::document::{Value, YamlNode, YamlResult};
use super::{KernelKind, PlantKind, Settings, overrides};
use crate::design::files::text;

/// In rad/s.
const MAX_JOINT_SPEED: f64 = 1.0;
/// Above this rate in Hz, a tick has no time to spare for messages or for other programs.
const FAST: f64 = 500.0;
const FAST_NETWORK_RATE: f64 = 100.0;
/// Below the 50 of the controller manager's loop, which must never wait for a node.
const FAST_PRIORITY: u8 = 40;

/// The limits of version 1, in N·m/s and m. They suit the paper's simulation, and protect no arm.
const PAPERS_TORQUE_RATE: f64 = 20_000.0;
pub const PAPERS_TRACKING_ERROR: f64 = 2.5;

/// Where the defaults of version 1 differ. A chain has them in any version.
fn papers_defaults() -> Json {
    json!({
        "rate": 200,
        "plant": { "rotor_inertia": 0, "command_delay": 0 },
        "control": { "relay": false, "look_ahead": false, "velocity": "measured" },
        "learning": { "kernel": "squared_exponential" },
        "safety": {
            "max_torque_rate": PAPERS_TORQUE_RATE,
            "max_tracking_error": PAPERS_TRACKING_ERROR,
        },
    })
}

/// Settles the version of a file that does not name a later one than 1. Version 1 could go unnamed,
/// but a file that lacks a key which it required was never one of its files.
pub fn settle_version(root: &mut YamlNode) -> YamlResult<()> {
    const REQUIRED: [&str; 5] =
        ["graph", "plant.kind", "control.gain", "control.lambda", "learning"];
    match root.child("version").map(|node| &node.value) {
        None | Some(Value::Null) => {}
        Some(Value::Scalar(version)) if text::number(version) == Some(1.0) => {}
        Some(_) => return Ok(()),
    }
    if !REQUIRED.iter().all(|key| root.has(key)) {
        return overrides::apply(root, "version=2");
    }
    trim_texts(root);
    overrides::apply(root, "version=1")
}

/// Version 1 dropped the spaces around a text, even within quotes.
fn trim_texts(node: &mut YamlNode) {
    match &mut node.value {
        Value::Scalar(text) => *text = text.trim().to_owned(),
        Value::List(items) => items.iter_mut().for_each(trim_texts),
        Value::Map(entries) => entries.iter_mut().for_each(|(_, node)| trim_texts(node)),
        Value::Blank | Value::Null => {}
    }
}

/// The settings of a document that conforms to the schema. `is_on_hardware`, an arm has its own
/// limits in any version.
pub fn settings(mut written: Json, is_on_hardware: bool) -> serde_json::Result<Settings> {
    let has_papers_defaults = written["version"] == 1 || written["plant"]["kind"] == "chain";
    if has_papers_defaults {
        fill_in(&mut written, papers_defaults());
    }
    let mut settings: Settings = serde_json::from_value(written)?;
    if !has_papers_defaults {
        tune_for_an_arm(&mut settings);
    }
    let safety = &mut settings.safety;
    if has_papers_defaults && is_on_hardware {
        // By their values, since the scenario of a recorded run spells out every default.
        safety.max_torque_rate.take_if(|rate| *rate == PAPERS_TORQUE_RATE);
        safety.max_tracking_error.take_if(|error| *error == PAPERS_TRACKING_ERROR);
    }
    if settings.plant.kind == PlantKind::Arm && (is_on_hardware || !has_papers_defaults) {
        safety.max_joint_speed.get_or_insert(MAX_JOINT_SPEED);
        safety.sizes_max_torque = true;
    }
    Ok(settings)
}

fn tune_for_an_arm(settings: &mut Settings) {
    if settings.learning.kernel == KernelKind::Physical {
        settings.control.observe_by_default();
    }
    if settings.rate > FAST {
        settings.network.rate.get_or_insert(FAST_NETWORK_RATE);
        settings.ros.priority.get_or_insert(FAST_PRIORITY);
    }
}

fn fill_in(written: &mut Json, default: Json) {
    match default {
        Json::Object(keys) => {
            keys.into_iter().for_each(|(key, default)| fill_in(&mut written[key], default));
        }
        _ if written.is_null() => *written = default,
        _ => {}
    }
}
