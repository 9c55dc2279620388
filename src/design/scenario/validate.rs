//! The checks that concern several keys at once, and need nothing but the settings.

use std::collections::HashMap;
use std::path::Path;

use mas_gp_core::support::{Error, Result, quoted};
use mas_gp_core::wire::topics::{self, AgentTopics};

use super::settings::{
    Labels, OneOrEach, PlantKind, ResolvedSettings, Settings, Strategy, Velocity,
};

const MAX_TICKS: u64 = 1_000_000_000;
pub const MAX_DELAY_TICKS: u64 = 1000;
const MAX_OUTPUTS: usize = 32;
const MAX_MEMORY_GIGABYTES: f64 = 100.0;

pub fn settings(settings: &Settings) -> Result<()> {
    agent_numbers(settings)?;
    plant_kind(settings)?;
    physical_kernel(settings)?;
    sizes(settings)?;
    intervals("learning.domain", &settings.learning.domain, false)?;
    intervals("plant.start_box", settings.plant.start_box.as_deref().unwrap_or_default(), true)?;
    ros_name("leader.topic", settings.leader.topic.as_deref())?;
    for agent in settings.as_written() {
        ros_names(&agent)?;
        stop_command(&agent)?;
        xacro_args(&agent)?;
    }
    distinct_topics(settings)
}

fn agent_numbers(settings: &Settings) -> Result<()> {
    let count = settings.graph.agents;
    let check = |key: String, number: usize| match number {
        0 => Err(Error::key(key, "agent 0 does not exist (they are numbered from 1)")),
        _ if number > count => {
            Err(Error::key(key, format!("agent {number} does not exist (there are {count})")))
        }
        _ => Ok(()),
    };
    for (&number, own) in &settings.agents.0 {
        check(format!("agents.{number}"), number)?;
        for &peer in own.weights.keys() {
            check(format!("agents.{number}.weights.{peer}"), peer)?;
        }
    }
    Ok(())
}

/// Rejects arm keys on a chain and chain keys on an arm, which would be silently ignored.
fn plant_kind(settings: &Settings) -> Result<()> {
    let is_arm = settings.plant.kind == PlantKind::Arm;
    for agent in settings.as_written() {
        let plant = &agent.plant;
        let of_a_chain = [
            ("plant.order", plant.order.is_some_and(|order| order != 2)),
            ("plant.drift", plant.drift.is_some()),
            ("plant.input_gain", plant.input_gain.is_some()),
        ];
        let has_rotors = plant.rotor_inertia.as_ref().is_some_and(|it| *it != OneOrEach::default());
        let of_an_arm = [
            ("plant.urdf", plant.urdf.is_some()),
            ("plant.xacro_args", !plant.xacro_args.is_empty()),
            ("plant.joints", plant.joints.is_some()),
            ("plant.tool", plant.tool.is_some()),
            ("plant.held_joints", !plant.held_joints.is_empty()),
            ("plant.controller_joints", plant.controller_joints.is_some()),
            ("plant.rest", plant.rest.is_some()),
            ("plant.rotor_inertia", has_rotors),
            ("plant.true_urdf", plant.true_urdf.is_some()),
            (&agent.own_key("base"), agent.own.base.is_some()),
            ("plant.gravity_compensated", plant.gravity_compensated),
            ("plant.friction", plant.friction.is_some()),
            ("plant.payload", plant.payload.is_some()),
            ("plant.space", plant.space.is_some()),
            ("control.velocity", settings.control.velocity == Velocity::Estimated),
        ];
        let (keys, cause) = match is_arm {
            true => (&of_a_chain[..], "is for a chain, but plant.kind is arm; remove it"),
            false => (&of_an_arm[..], "is for an arm, but plant.kind is chain; remove it"),
        };
        if let Some((key, _)) = keys.iter().find(|(_, is_given)| *is_given) {
            return Err(Error::key(agent.key(key), cause));
        }
    }
    Ok(())
}

fn physical_kernel(settings: &Settings) -> Result<()> {
    /// In Hz. A label's window of 0.2 s must hold enough ticks to be one.
    const LOWEST_RATE: f64 = 50.0;
    let learning = &settings.learning;
    let lacks_model = |agent: ResolvedSettings| agent.learning.dataset.is_none();
    let (key, cause) = if !learning.is_physical() {
        return Ok(());
    } else if settings.plant.kind == PlantKind::Chain {
        ("learning.kernel", "physical is for an arm, but plant.kind is chain".to_owned())
    } else if learning.labels == Labels::Ideal {
        ("learning.labels", "the physical kernel learns from `measured` labels alone".to_owned())
    } else if learning.strategy == Strategy::Offline && settings.each_agent().any(lacks_model) {
        let cause = "offline with the physical kernel needs a model in learning.dataset: one from \
                     an earlier run, or from `mas_gp identify`";
        ("learning.strategy", cause.to_owned())
    } else if settings.rate < LOWEST_RATE {
        ("rate", format!("the physical kernel needs at least {LOWEST_RATE} Hz"))
    } else {
        return Ok(());
    };
    Err(Error::key(key, cause))
}

fn network_rate(settings: &Settings) -> Result<()> {
    let (rate, lowest) = (settings.rate, settings.rate / MAX_DELAY_TICKS as f64);
    let cause = match settings.network.rate {
        Some(given) if given > rate => {
            format!("is above `rate`, {rate} Hz, but an agent sends at most once a tick")
        }
        Some(given) if given < lowest.max(rate.min(1.0)) => {
            format!("must be at least {} Hz; it is a rate, not a period", lowest.max(rate.min(1.0)))
        }
        _ => return Ok(()),
    };
    Err(Error::key("network.rate", cause))
}

fn sizes(settings: &Settings) -> Result<()> {
    let Settings { plant, learning, rate, .. } = settings;
    let spans = [
        ("duration", settings.duration, MAX_TICKS),
        ("network.delay", settings.network.delay, MAX_DELAY_TICKS),
        ("plant.command_delay", plant.command_delay, MAX_DELAY_TICKS),
        ("plant.true_command_delay", plant.true_command_delay.unwrap_or(0.0), MAX_DELAY_TICKS),
        ("plant.command_jitter", plant.command_jitter, MAX_DELAY_TICKS),
    ];
    for (key, seconds, limit) in spans {
        if settings.whole_ticks(seconds) > limit {
            let most = limit as f64 / rate;
            let cause =
                format!("is over the limit of {limit} ticks, which is {most} s at {rate} Hz");
            return Err(Error::key(key, cause));
        }
    }
    network_rate(settings)?;
    if settings.duration * rate < 1.0 - 1e-9 {
        let hint = if *rate < 1.0 { "; `rate` is in Hz, not a period" } else { "" };
        let cause = format!("is shorter than one tick, which is {} s{hint}", settings.period());
        return Err(Error::key("duration", cause));
    }

    let outputs = [
        ("plant.drift", plant.drift.as_ref().map_or(0, Vec::len)),
        ("plant.input_gain", plant.input_gain.as_ref().map_or(0, Vec::len)),
        ("plant.unknown", plant.unknown.len()),
        ("leader.path", settings.leader.path.as_ref().map_or(0, Vec::len)),
    ];
    if let Some((key, count)) = outputs.into_iter().find(|(_, count)| *count > MAX_OUTPUTS) {
        let cause = format!("{count} outputs are over the limit of {MAX_OUTPUTS}");
        return Err(Error::key(key, cause));
    }

    // A full data set's Cholesky factor has max_samples² / 2 entries of 8 bytes.
    let agents = settings.graph.agents;
    let most = (MAX_MEMORY_GIGABYTES * 1e9 / (4.0 * agents as f64)).sqrt() as usize;
    if learning.has_stationary_gp() && learning.max_samples > most {
        let cause = format!(
            "{agents} full data sets would pass the memory limit of {MAX_MEMORY_GIGABYTES} GB; \
             at most {most} samples each would fit"
        );
        return Err(Error::key("learning.max_samples", cause));
    }
    Ok(())
}

fn intervals(key: &str, intervals: &[[f64; 2]], may_be_a_point: bool) -> Result<()> {
    for (index, [low, high]) in intervals.iter().enumerate() {
        let cause = if low > high || (low == high && !may_be_a_point) {
            format!("write [low, high]: {low:?} is not below {high:?}")
        } else if !(high - low).is_finite() {
            "is too wide to compute with".to_owned()
        } else {
            continue;
        };
        return Err(Error::key(format!("{key}[{index}]"), cause));
    }
    Ok(())
}

fn ros_names(agent: &ResolvedSettings) -> Result<()> {
    let own = agent.own;
    let namespace = own.namespace.as_deref().map(|name| name.trim_matches('/'));
    for (key, name) in [
        ("namespace", namespace.filter(|name| !name.is_empty())),
        ("joint_states_topic", own.joint_states_topic.as_deref()),
        ("command_topic", own.command_topic.as_deref()),
        ("controller_manager", own.controller_manager.as_deref()),
        ("driver_running_topic", own.driver_running_topic.as_deref()),
    ] {
        ros_name(&agent.own_key(key), name)?;
    }
    ros_name(&agent.key("safety.stop_service"), agent.safety.stop_service.as_deref())
}

fn ros_name(key: &str, name: Option<&str>) -> Result<()> {
    let Some(name) = name else { return Ok(()) };
    let is_word = |word: &str| {
        word.starts_with(|c: char| !c.is_ascii_digit())
            && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    // With 120 characters each, a namespace and a name fit the middleware's limit of 255.
    if name.len() <= 120 && name.strip_prefix('/').unwrap_or(name).split('/').all(is_word) {
        return Ok(());
    }
    let rule = "up to 120 letters, digits and _ between single slashes, with no digit first";
    Err(Error::key(key, format!("{} is not a ROS name: use {rule}", quoted(name))))
}

/// Checked on loading, or a malformed command would fail only when an arm has to be stopped.
fn stop_command(agent: &ResolvedSettings) -> Result<()> {
    let is_program = |word: &String| {
        !word.is_empty() && (!word.contains(char::is_whitespace) || Path::new(word).is_file())
    };
    if agent.safety.stop_command.as_ref().is_none_or(|words| words.first().is_some_and(is_program))
    {
        return Ok(());
    }
    let cause =
        "no shell splits it: list the program and each argument, as in [ros2, control, ...]";
    Err(Error::key(agent.key("safety.stop_command"), cause))
}

/// xacro splits each argument at `:=`, and silently drops one with no name or a private one.
fn xacro_args(agent: &ResolvedSettings) -> Result<()> {
    for (name, value) in &agent.plant.xacro_args {
        let is_private = name.len() > 1 && name.starts_with('_') && !name.starts_with("__");
        let cause = if name.is_empty() || is_private || name.contains([':', '=', ' ']) {
            format!("xacro takes no argument named {}; write `name: value`", quoted(name))
        } else if value.contains(":=") {
            format!("xacro takes no value with `:=` in it, as {} has", quoted(name))
        } else {
            continue;
        };
        return Err(Error::key(agent.key("plant.xacro_args"), cause));
    }
    Ok(())
}

/// Two publishers on one topic would mix their torques, or their messages.
fn distinct_topics(settings: &Settings) -> Result<()> {
    let mut users = HashMap::from([(topics::LEADER.to_owned(), "the leader".to_owned())]);
    // Agents with default names go first, so that the error names a key that the user wrote.
    let mut indices: Vec<usize> = (0..settings.graph.agents).collect();
    indices.sort_by_key(|&index| {
        let own = settings.agent(index);
        (own.command_topic.is_some(), own.namespace.is_some())
    });
    for index in indices {
        let AgentTopics { state, commands, .. } = settings.topics(index);
        for (key, topic) in [("namespace", state), ("command_topic", commands)] {
            if let Some(other) = users.insert(topic.clone(), format!("agent {}", index + 1)) {
                let cause = format!("{other} already publishes {topic}; each agent needs its own");
                return Err(Error::key(format!("agents.{}.{key}", index + 1), cause));
            }
        }
    }
    Ok(())
}
