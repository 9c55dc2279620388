//! What an agent has to tell its user. Notices are plain values, so that a tick formats no text.

use std::collections::VecDeque;
use std::fmt::{self, Display, Formatter};

use crate::learning::SensorNoiseLevel;
use crate::safety::LogEntry;
use crate::wire::{ModelChange, StopCause};

/// The sender of a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sender {
    Leader,
    /// By index.
    Agent(usize),
}

impl Display for Sender {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Leader => write!(formatter, "the leader"),
            Self::Agent(index) => write!(formatter, "agent {}", index + 1),
        }
    }
}

/// Times are in s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Notice {
    DelayMeasured {
        measured: f64,
        assumed: f64,
    },
    DelayUnclear,
    Tracking,
    CutOff,
    LeaderJumped,
    Resuming,
    BlendRefused,
    /// With the sensors' noise, if that is what lies behind the cause.
    Stopped(StopCause, Option<SensorNoiseLevel>),
    Silent(Sender),
    Back(Sender),
    ClocksDisagree {
        sender: Sender,
        age: f64,
    },
    FirstMalformed,
    LearningPaused,
    BoundViolated,
    Noisy(SensorNoiseLevel),
    Model(ModelChange),
}

impl From<Notice> for LogEntry {
    fn from(notice: Notice) -> Self {
        match notice {
            Notice::DelayMeasured { .. }
            | Notice::Tracking
            | Notice::Resuming
            | Notice::Back(_) => Self::Info(notice.to_string()),
            Notice::Model(change) if change != ModelChange::SetAside => {
                Self::Info(notice.to_string())
            }
            _ => Self::Warning(notice.to_string()),
        }
    }
}

impl Display for Notice {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::DelayMeasured { measured, assumed } => write!(
                out,
                "measured a command delay of {:.1} ms (plant.command_delay says {:.1} ms)",
                measured * 1e3,
                assumed * 1e3
            ),
            Self::DelayUnclear => write!(
                out,
                "the arm's motion did not follow the probing torque: are its brakes on, is its \
                 effort controller active, are its velocities very noisy?"
            ),
            Self::Tracking => write!(out, "in formation"),
            Self::CutOff => write!(out, "cut off from the leader; holding until it is heard again"),
            Self::LeaderJumped => write!(out, "the leader's time jumped; was it restarted?"),
            Self::Resuming => {
                write!(out, "can follow the leader again; blending onto its reference")
            }
            Self::BlendRefused => write!(
                out,
                "holding, since its way to the reference would swing the tool far out or through a \
                 singularity; it goes on when the reference comes nearer"
            ),
            Self::Stopped(cause, noise) => write!(out, "stopped: {}", explain_stop(cause, noise)),
            Self::Noisy(noise) => {
                write!(out, "sensor noise spoils its labels: {noise}")
            }
            Self::Silent(sender) => write!(out, "{sender} went silent and is left out"),
            Self::Back(sender) => write!(out, "{sender} is back"),
            Self::ClocksDisagree { sender, age } => write!(
                out,
                "messages from {sender} are stamped {:.3} s in the {}: the machines' clocks \
                 disagree; synchronise them (chrony, PTP)",
                age.abs(),
                if age < 0.0 { "future" } else { "past" }
            ),
            Self::FirstMalformed => write!(
                out,
                "ignored a malformed message (wrong sender or length, NaN, or a negative \
                 variance); /diagnostics counts further ones"
            ),
            Self::LearningPaused => write!(
                out,
                "its labels jump by more than safety.max_label_jump, so learning is paused; is \
                 the command delay steady, and learning.window long enough for the noise?"
            ),
            Self::Model(change) => out.write_str(match change {
                ModelChange::NoChange => "its model is unchanged",
                ModelChange::Surprised => "its torque no longer fits its model; it tries another",
                ModelChange::ModelChanged => "its arm has changed, and it goes on with a new model",
                ModelChange::SurprisePassed => "its torque fits its model again",
                ModelChange::SetAside => {
                    "its learned model does worse than none, and is set aside until it does better"
                }
                ModelChange::Reinstated => "its learned model is in use again",
            }),
            Self::BoundViolated => write!(
                out,
                "its labels keep falling outside its error bound, so the certificate does not hold"
            ),
        }
    }
}

/// Why an arm was stopped. If noise was the reason, it says how much there is.
pub fn explain_stop(cause: StopCause, noise: Option<SensorNoiseLevel>) -> String {
    match cause.through_noise().zip(noise) {
        Some((effect, noise)) => format!("{effect}: {noise}"),
        None => cause.to_string(),
    }
}

/// A queue that never grows: if nobody reads it, the oldest notices are dropped.
#[derive(Debug)]
pub struct Notices(VecDeque<Notice>);

impl Default for Notices {
    fn default() -> Self {
        Self(VecDeque::with_capacity(Self::CAPACITY))
    }
}

impl Notices {
    const CAPACITY: usize = 32;

    pub fn push(&mut self, notice: Notice) {
        if self.0.len() == Self::CAPACITY {
            self.0.pop_front();
        }
        self.0.push_back(notice);
    }

    pub fn pop(&mut self) -> Option<Notice> {
        self.0.pop_front()
    }
}
