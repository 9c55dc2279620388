//! The settings that a scenario may leave to their defaults, with the values in force.

use std::sync::Arc;

use mas_gp_core::model::Model;
use serde_json::{Value as Json, json};

use super::printout::MAX_ROWS;
use crate::cli::terminal::TextTable;
use crate::design::Experiment;
use crate::design::scenario::{PlantKind, inline};
use crate::design::urdf::{complete, with_sized_keys};

const SHARED: [(&str, &str); 11] = [
    ("control.gain", ""),
    ("control.lambda", ""),
    ("control.relay", ""),
    ("control.look_ahead", ""),
    ("control.velocity", ""),
    ("control.observer", "rad/s"),
    ("learning.kernel", ""),
    ("learning.strategy", ""),
    ("plant.command_delay", "s"),
    ("network.rate", "Hz"),
    ("ros.priority", ""),
];

/// An agent may have its own value of most of these.
const OF_AN_ARM: [(&str, &str, &str); 5] = [
    ("plant", "rotor_inertia", "kg·m²"),
    ("safety", "max_torque", "N·m"),
    ("safety", "max_torque_rate", "N·m/s"),
    ("safety", "max_joint_speed", "rad/s"),
    ("safety", "max_tracking_error", "m"),
];

/// A chain has no such section.
pub fn section(experiment: &Experiment) -> Option<String> {
    let (scenario, settings) = (&experiment.scenario, experiment.settings());
    if settings.plant.kind != PlantKind::Arm {
        return None;
    }
    let values = json!(settings);
    let on_hardware = if settings.version == 1 { on_hardware(experiment) } else { None };

    let mut keys = Vec::from(SHARED.map(|(key, unit)| (key.to_owned(), unit)));
    for (section, name, unit) in OF_AN_ARM {
        keys.push((format!("{section}.{name}"), unit));
        let agents = 1..=settings.graph.agents.min(MAX_ROWS);
        keys.extend(agents.map(|number| (format!("agents.{number}.{name}"), unit)));
    }
    let mut table = TextTable::default();
    for (key, unit) in keys {
        let show = |values: &Json| {
            let value = values.pointer(&format!("/{}", key.replace('.', "/")))?;
            (!value.is_null()).then(|| format!("{} {unit}", inline(value)).trim_end().to_owned())
        };
        let (value, real) = (show(&values), on_hardware.as_ref().and_then(show));
        let note = match real {
            Some(real) if Some(&real) != value.as_ref() => format!("on hardware: {real}"),
            _ if value.is_none() => continue,
            _ if scenario.gives(&key) => String::new(),
            _ => "by default".to_owned(),
        };
        table.row([key, value.unwrap_or("the URDF's".into()), note]);
    }
    Some(table.titled(match settings.version {
        1 => "Settings in force, with the paper's defaults; `version: 2` has an arm's",
        _ => "Settings in force",
    }))
}

/// Only the limits differ there, so the same arms are sized again.
fn on_hardware(experiment: &Experiment) -> Option<Json> {
    let scenario = experiment.scenario.on_hardware().ok()?;
    let mut models = experiment.models.clone();
    for (model, agent) in models.iter_mut().zip(scenario.settings().each_agent()) {
        if let Model::Arm(arm) = model {
            complete(Arc::make_mut(arm), &agent).ok()?;
        }
    }
    Some(json!(with_sized_keys(&scenario, &models).settings()))
}
