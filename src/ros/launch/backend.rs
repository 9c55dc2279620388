//! What moves the arms.

use std::fmt::{self, Display};

use clap::ValueEnum;
use mas_gp_core::support::{Error, Result};
use serde::Serialize;

use crate::design::scenario::{Clock, Labels, PlantKind, Scenario, Settings, Strategy};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Backend {
    /// The built-in simulator, as a node
    #[default]
    Sim,
    /// Gazebo, through gz_ros2_control
    Gazebo,
    /// Arms whose drivers are already up
    Hardware,
}

impl Backend {
    /// Whether the arms are in Gazebo or hardware. Such arms have guards, and start disarmed.
    pub fn is_real(self) -> bool {
        self != Self::Sim
    }

    /// Whether a real arm gets torque.
    pub fn drives_hardware(self, settings: &Settings) -> bool {
        self == Self::Hardware && !settings.safety.dry_run
    }

    /// Whether a run of this backend must end if its ROS domain has a run of the other.
    pub fn gives_way_to(self, other: Self) -> bool {
        self != other && self != Self::Hardware && other.is_real()
    }

    /// Whether simulated time advances only once every node has finished the tick.
    pub fn is_lockstep(self, settings: &Settings) -> bool {
        self == Self::Sim && settings.ros.clock != Clock::Wall
    }

    pub fn default_scenario(self) -> &'static str {
        match self {
            Self::Sim => "manipulators",
            Self::Gazebo => "manipulators_gazebo",
            Self::Hardware => "manipulators_hardware",
        }
    }

    /// The scenario as this backend runs it.
    pub fn adapt(self, scenario: Scenario) -> Result<Scenario> {
        if self == Self::Hardware { scenario.on_hardware() } else { Ok(scenario) }
    }

    /// Refuses settings that need the built-in simulator, if this is another backend.
    pub fn check_settings(self, settings: &Settings) -> Result<()> {
        let learning = &settings.learning;
        let (key, what, remedy) = if !self.is_real() {
            return Ok(());
        } else if settings.plant.kind == PlantKind::Chain {
            ("plant.kind", "a chain", "use an arm")
        } else if learning.strategy == Strategy::Exact {
            ("learning.strategy", "the true f", "use `distributed`")
        } else if learning.labels == Labels::Ideal {
            ("learning.labels", "ideal labels", "use `measured`")
        } else if learning.strategy == Strategy::Offline
            && learning.has_stationary_gp()
            && learning.offline_samples > 0
        {
            (
                "learning.offline_samples",
                "samples of the true f",
                "set 0, and give learning.dataset",
            )
        } else {
            return Ok(());
        };
        Err(Error::key(key, format!("only the backend sim has {what}; for {self}, {remedy}")))
    }
}

impl Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.to_possible_value().expect("no backend is skipped").get_name())
    }
}
