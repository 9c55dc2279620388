//! What agents, the leader and the plant tell each other.
//!
//! Each struct mirrors the file of its name in `msg/`, which describes the fields. Their order is
//! the wire format: the same bytes go over DDS and into bags, with or without ROS.

use serde::{Deserialize, Serialize};

use crate::support::Error;

/// `builtin_interfaces/Time`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stamp {
    pub sec: i32,
    pub nanosec: u32,
}

impl Stamp {
    const NANOS_PER_SECOND: i64 = 1_000_000_000;

    pub fn from_nanos(nanos: i64) -> Self {
        let sec = nanos.div_euclid(Self::NANOS_PER_SECOND).clamp(i32::MIN.into(), i32::MAX.into());
        Self { sec: sec as i32, nanosec: nanos.rem_euclid(Self::NANOS_PER_SECOND) as u32 }
    }

    /// The stamp of a simulation's tick.
    pub fn of_tick(tick: u64, rate: f64) -> Self {
        Self::from_nanos((tick as f64 * 1e9 / rate).round() as i64)
    }

    pub fn nanos(self) -> i64 {
        i64::from(self.sec) * Self::NANOS_PER_SECOND + i64::from(self.nanosec)
    }

    /// In seconds; negative if `earlier` is in fact later.
    pub fn since(self, earlier: Self) -> f64 {
        (self.nanos() - earlier.nanos()) as f64 / 1e9
    }
}

/// Declares an enum that travels as a `uint8`. A value from a later release reads as the first.
macro_rules! wire_enum {
    ($(#[$doc:meta])* $name:ident { $first:ident $(, $rest:ident)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(from = "u8", into = "u8")]
        pub enum $name {
            #[default]
            $first,
            $($rest),*
        }
        impl From<u8> for $name {
            fn from(code: u8) -> Self {
                [Self::$first, $(Self::$rest),*].get(usize::from(code)).copied().unwrap_or_default()
            }
        }
        impl From<$name> for u8 {
            fn from(value: $name) -> Self {
                value as u8
            }
        }
    };
}

wire_enum!(
    /// What an agent is doing with its arm.
    Mode { Disarmed, Probing, Blending, Tracking, Holding, Stopped }
);

wire_enum!(
    /// Why an agent stopped its arm.
    StopCause {
        NotStopped, EmergencyStop, TrackingError, JointSpeed, JointPosition, Singularity,
        ImplausibleLabels, CommandDelay, NotFinite, JointStates, ForeignPublisher, GuardTookOver,
        GuardLost, ControllerInactive, ImplausibleMotion, Overloaded
    }
);

wire_enum!(
    /// What a guard is doing with its arm.
    GuardMode { Waiting, Holding, Watching, HandedOver, NoController }
);

wire_enum!(
    /// Why a guard is in its mode.
    GuardCause {
        Starting, EmergencyStop, Shutdown, Fault, StopNotFound, Stalled, AgentDisarmed,
        AgentCommands, AgentSilent, TakenBack, Backup, ControllerDown, ControllerActive,
        JointStatesStale, JointStatesBack, Secured, RunEnded, Limp, Floating
    }
);

wire_enum!(
    /// What happened to a learned model.
    ModelChange { NoChange, Surprised, ModelChanged, SurprisePassed, SetAside, Reinstated }
);

impl StopCause {
    /// As its `Display`, but without blaming the delay if the `warnings` say that it was noise.
    pub fn explained_by(self, warnings: u32) -> String {
        match self.through_noise().filter(|_| warnings & warning::SENSOR_NOISE != 0) {
            Some(effect) => format!("{effect}; see control.velocity and learning.window"),
            None => self.to_string(),
        }
    }

    /// How sensor noise leads to this cause, if it can.
    pub fn through_noise(self) -> Option<String> {
        const USELESS: &str = "sensor noise made its labels useless";
        match self {
            Self::CommandDelay => Some("sensor noise hid its command delay".to_owned()),
            Self::ImplausibleLabels => Some(USELESS.to_owned()),
            Self::TrackingError | Self::JointSpeed | Self::JointPosition | Self::Singularity => {
                Some(format!("{self} after {USELESS}"))
            }
            _ => None,
        }
    }
}

impl std::fmt::Display for StopCause {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::NotStopped => "it was not stopped",
            Self::EmergencyStop => "the emergency stop was pressed",
            Self::TrackingError => "its tracking error passed safety.max_tracking_error",
            Self::JointSpeed => "a joint passed its speed limit",
            Self::JointPosition => "a joint was about to pass its position limit",
            Self::Singularity => "it was driven into a singularity",
            Self::ImplausibleLabels => {
                "its labels stopped making sense; is plant.command_delay right?"
            }
            Self::CommandDelay => {
                "its command delay is above safety.max_command_delay, or could not be measured"
            }
            Self::NotFinite => "it diverged: its state or command is no longer finite",
            Self::JointStates => "its joint states went stale or jumped in time",
            Self::ForeignPublisher => "another node publishes commands for the same arm",
            Self::GuardTookOver => "its guard took the arm over",
            Self::GuardLost => "its guard fell silent",
            Self::ControllerInactive => "its effort controller is no longer active",
            Self::ImplausibleMotion => {
                "it did not move as its torque and its model say; its guard's log has the cause"
            }
            Self::Overloaded => "its machine is overloaded, and it missed too many ticks",
        })
    }
}

/// The bits of [`AgentState::warnings`].
pub mod warning {
    pub const SATURATED: u32 = 1;
    pub const LEARNING_PAUSED: u32 = 2;
    pub const BOUND_VIOLATED: u32 = 4;
    pub const OUTSIDE_DOMAIN: u32 = 8;
    pub const NEIGHBOUR_SILENT: u32 = 16;
    pub const CLOCKS_DISAGREE: u32 = 32;
    /// The sensors' noise makes its labels, or its probe, fail.
    pub const SENSOR_NOISE: u32 = 64;
    /// Its labels do not fit its learned model, and a trial model is learning from them.
    pub const SURPRISED: u32 = 128;
    /// Its learned model does worse than none, and is not used.
    pub const MODEL_SET_ASIDE: u32 = 256;
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AgentState {
    pub stamp: Stamp,
    pub agent: u32,
    pub tick: u64,
    pub time: f64,
    pub mode: Mode,
    pub state: Vec<f64>,
    pub offset: Vec<f64>,
    pub acceleration: Vec<f64>,

    pub leader_stamp: Stamp,
    pub leader_time: f64,
    pub leader_phase: f64,
    pub leader_phase_rate: f64,
    pub leader_state: Vec<f64>,
    pub leader_acceleration: Vec<f64>,

    pub commanding: bool,
    pub stop_cause: StopCause,
    pub warnings: u32,
    pub coordinates: Vec<f64>,
    pub command: Vec<f64>,
    pub estimate: Vec<f64>,
    pub disturbance: Vec<f64>,
    pub eta: f64,
    pub eta_if_stored: f64,
    pub consensus_error: f64,
    pub samples: u64,
    pub kept: u32,
    pub label_violations: f64,
    pub command_delay: f64,
    pub malformed: u64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Predictions {
    pub stamp: Stamp,
    pub agent: u32,
    pub tick: u64,
    pub peers: Vec<u32>,
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct JointPredictions {
    pub stamp: Stamp,
    pub agent: u32,
    pub tick: u64,
    pub query: Vec<f64>,
    pub peers: Vec<u32>,
    pub queries: Vec<f64>,
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LearningStatus {
    pub stamp: Stamp,
    pub agent: u32,
    pub tick: u64,
    pub time: f64,
    pub change: ModelChange,
    pub is_surprised: bool,
    pub is_set_aside: bool,
    pub payload_mass: f64,
    pub payload_deviation: f64,
    pub noise: Vec<f64>,
    pub speeds: Vec<f64>,
    pub friction: Vec<f64>,
    pub friction_deviation: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TriggerEvent {
    pub stamp: Stamp,
    pub agent: u32,
    pub tick: u64,
    pub time: f64,
    pub measure: f64,
    pub threshold: f64,
    pub eta_before: f64,
    pub eta_after: f64,
    pub input: Vec<f64>,
    pub label: Vec<f64>,
    pub samples: u64,
    pub kept: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LeaderState {
    pub stamp: Stamp,
    pub tick: u64,
    pub time: f64,
    pub phase: f64,
    pub phase_rate: f64,
    pub state: Vec<f64>,
    pub acceleration: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct StoreOrder {
    pub stamp: Stamp,
    pub tick: u64,
    pub measure: f64,
    pub threshold: f64,
    pub agents: Vec<u32>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct GroundTruth {
    pub stamp: Stamp,
    pub tick: u64,
    pub states: Vec<f64>,
    pub unknown: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct GuardState {
    pub stamp: Stamp,
    pub agent: u32,
    pub mode: GuardMode,
    pub cause: GuardCause,
    pub is_unconfirmed: bool,
    pub takeovers: u64,
    pub command: Vec<f64>,
    pub detail: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct GuardStatus {
    pub stamp: Stamp,
    pub agent: u32,
    pub mode: GuardMode,
    pub takeovers: u64,
    pub command: Vec<f64>,
    pub reason: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RunStatus {
    pub node: String,
    pub instance: u64,
    pub phase: u8,
    pub ticks: u64,
    pub start: Stamp,
    pub missed: u64,
    pub reason: String,
}

/// The values of [`RunStatus::phase`].
pub mod phase {
    pub const WAITING: u8 = 0;
    pub const RUNNING: u8 = 1;
    pub const FINISHED: u8 = 2;
    pub const INTERRUPTED: u8 = 3;
    pub const FAILED: u8 = 4;
}

impl RunStatus {
    pub fn is_final(&self) -> bool {
        self.phase >= phase::FINISHED
    }

    /// Why the run was cut short, if it was.
    pub fn failure(&self) -> Option<Error> {
        (self.phase > phase::FINISHED).then(|| Error::run(&self.reason))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct StopWitness {
    pub node: String,
    pub pressed: bool,
}
