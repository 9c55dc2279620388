//! The labels of quantities on the page, with their units.

use crate::scenario::{PlantKind, Settings, Strategy};
use crate::support::digits;

/// Labels have units only for an arm, since the units of a chain are not known.
#[derive(Debug, Clone, Copy)]
pub struct Names {
    pub is_arm: bool,
}

impl Names {
    pub fn new(settings: Option<&Settings>) -> Self {
        Self { is_arm: settings.is_some_and(|settings| settings.plant.kind == PlantKind::Arm) }
    }

    fn with_unit(self, name: &str, unit: &str) -> String {
        if self.is_arm { format!("{name} ({unit})") } else { name.to_owned() }
    }

    pub fn state(self, entry: usize) -> String {
        match ["x (m)", "y (m)", "vx (m/s)", "vy (m/s)"].get(entry) {
            Some(&name) if self.is_arm => name.to_owned(),
            _ => format!("x{}", entry + 1),
        }
    }

    /// The label of a norm over a whole state, which mixes positions and velocities.
    pub fn error(self, name: &str) -> String {
        self.with_unit(name, "m, m/s")
    }

    pub fn acceleration(self, name: &str) -> String {
        self.with_unit(name, "m/s²")
    }

    pub fn unknown(self, output: usize) -> String {
        self.acceleration(&format!("f{}", output + 1))
    }

    pub fn command(self, output: usize) -> String {
        self.with_unit(&format!("u{}", output + 1), "N·m")
    }

    pub fn count(self, agents: usize) -> String {
        let noun = if self.is_arm { "arm" } else { "agent" };
        format!("{agents} {noun}{}", if agents == 1 { "" } else { "s" })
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
