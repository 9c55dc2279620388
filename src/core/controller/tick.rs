//! An agent's tick.
//!
//! It has four phases: observe, predict, assess and act. With a network delay they follow each
//! other at once. Without one, the simulator exchanges messages between them.

use super::connection::Connection;
use super::modes::TickContext;
use super::{AgentMode, Controller, Status};
use crate::compensator::{Elapsed, Findings, LabelHealth, Progress};
use crate::model::Measurement;
use crate::notice::Notice;
use crate::safety::Armable;
use crate::wire::{StopCause, is_plausible, warning};

/// The time between ticks, in s. It is measured, since a driver may be slower than `rate`.
pub struct TickLength {
    pub has_ticked: bool,
    pub last: f64,
    pub mean: f64,
}

impl TickLength {
    pub fn new(period: f64) -> Self {
        Self { has_ticked: false, last: period, mean: period }
    }

    fn update(&mut self, dt: f64) {
        // A gap or a jump must not reach the integrators, the blend or the torque's rate limit.
        self.last = dt.clamp(self.mean / 10.0, self.mean * 4.0);
        self.mean += (self.last - self.mean) / 50.0;
    }
}

impl Controller {
    /// Answers a measurement. Unless the status is [`Status::Idle`], `command` is to be sent: a torque
    /// for each joint, finite and within the limits.
    ///
    /// # Panics
    ///
    /// If `command` has another length than the plant has inputs.
    pub fn update(&mut self, measurement: &Measurement, command: &mut [f64]) -> Status {
        self.perceive(measurement);
        self.act();
        command.copy_from_slice(&self.now.command);
        self.status()
    }

    /// Takes in the measurement, and updates the state, the labels, the time and the offset.
    pub fn observe(&mut self, measurement: &Measurement) {
        let is_usable = is_plausible(measurement.coordinates, self.now.coordinates.len());
        if !is_usable {
            // Without a position, the agent cannot even hold the arm.
            self.stop(StopCause::NotFinite);
            self.release();
        }
        let mut dt = 0.0;
        if std::mem::replace(&mut self.tick_length.has_ticked, true) {
            dt = measurement.stamp.since(self.now.stamp);
            if dt < 0.0 && self.state.is_commanding {
                self.stop(StopCause::JointStates);
                self.acting.commands.clear();
            }
            self.tick_length.update(dt);
            self.now.tick += 1;
        }

        self.now.stamp = measurement.stamp;
        let has_sent =
            std::mem::replace(&mut self.is_exchanging, self.exchanges.is_due(measurement.stamp));
        self.unsent_warnings = if has_sent { 0 } else { self.unsent_warnings | self.warnings };
        if is_usable {
            self.observe_motion(measurement, dt);
        }
        self.neighbourhood.update(measurement.stamp, &mut self.notices);
        self.now.time = self.neighbourhood.leader.time();
        self.tracker.update_offset(&self.neighbourhood.leader);
    }

    fn observe_motion(&mut self, measurement: &Measurement, dt: f64) {
        self.now.measured.copy_from_slice(measurement.coordinates);
        self.now.coordinates.copy_from_slice(measurement.coordinates);
        let (state, is_gap) = (&self.state, self.acting.is_gap(dt));
        let since = Elapsed {
            dt,
            is_gap,
            torque: match state.is_commanding && !is_gap {
                true => self.acting.mean(measurement, dt, state.command_delay),
                false => None,
            },
            command_delay: state.command_delay,
            is_probing: matches!(state.mode, AgentMode::Probing),
            is_moving: state.mode.is_moving(),
            is_doubtful: std::mem::take(&mut self.is_doubtful),
            is_saturated: self.warnings & warning::SATURATED != 0,
        };
        self.compensator.observe(&mut self.model, &mut self.now, &since);
    }

    /// Predicts f at this agent's state, and in an exchange at its peers'.
    pub fn predict(&mut self) {
        self.neighbourhood.update_connections(&mut self.notices);
        let state_of = |peer| self.neighbourhood.query_of(peer);
        self.compensator.predict(&self.now, self.is_exchanging.then_some(&state_of));
    }

    /// Finds the consensus error, and fuses the predictions.
    pub fn assess(&mut self) {
        self.tracker.update_error(&self.now.state, &mut self.neighbourhood);
        if !matches!(self.state.mode, AgentMode::Tracking) {
            // Outside the formation, the error must not raise the trigger's threshold.
            self.tracker.consensus_error = 0.0;
        }
        self.compensator.fuse(&self.now);
    }

    /// Learns, checks the limits, and finds the command.
    pub fn act(&mut self) {
        let progress = Progress {
            dt: self.tick_length.last,
            is_moving: self.state.mode.is_moving(),
            consensus_error: self.tracker.consensus_error,
        };
        self.compensator.learn(&self.model, &self.now, &progress, &mut self.notices);
        let Findings { labels, warnings, .. } = self.compensator.findings();
        self.update_noise(&labels);
        self.update_mode(&labels);
        // The probe's steps may meet the rate limit. That is expected, and worth no warning.
        let is_saturated = self.find_command() && !matches!(self.state.mode, AgentMode::Probing);
        match self.state.is_commanding {
            true => self.acting.commands.push(self.now.stamp, &self.now.command),
            false => self.acting.commands.clear(),
        }

        let connections = || self.neighbourhood.connections();
        self.warnings = warnings
            + u32::from(is_saturated) * warning::SATURATED
            + u32::from(self.noise.is_some()) * warning::SENSOR_NOISE
            + u32::from(connections().any(|it| it.was_lost)) * warning::NEIGHBOUR_SILENT
            + u32::from(connections().any(Connection::is_skewed)) * warning::CLOCKS_DISAGREE;
    }

    fn update_noise(&mut self, labels: &LabelHealth) {
        let noise = match self.state.mode {
            // It keeps the noise that led there.
            AgentMode::Stopped(_) => return,
            AgentMode::Blending(_) | AgentMode::Tracking => labels.noise_behind_pause,
            _ => None,
        };
        if let (None, Some(noise)) = (self.noise, noise) {
            self.notices.push(Notice::Noisy(noise));
        }
        self.noise = noise;
    }

    fn update_mode(&mut self, labels: &LabelHealth) {
        let Some(modes) = &mut self.modes else { return };
        let leader = &mut self.neighbourhood.leader;
        let mut context = TickContext {
            state: &mut self.state,
            notices: &mut self.notices,
            at: &self.now,
            dt: self.tick_length.last,
            reference: self.tracker.reference(leader),
            leader_has_jumped: std::mem::take(&mut leader.has_jumped),
            leader,
            commands: &self.acting.commands,
            are_labels_implausible: labels.are_implausible,
        };
        if let Err(cause) = modes.update(&mut context) {
            if cause == StopCause::CommandDelay && modes.was_probe_unclear {
                self.noise = labels.excess_noise;
            }
            self.stop(cause);
        }
    }

    /// Returns whether a limit cut the command.
    fn find_command(&mut self) -> bool {
        // A dry run finds its commands too.
        let is_tracking = matches!(self.state.mode, AgentMode::Tracking);
        if !is_tracking {
            self.tracker.acceleration.fill(0.0);
            if !self.state.is_commanding || self.modes.is_none() {
                self.now.command.fill(0.0);
                return false;
            }
        }
        self.apply_law();
        if is_tracking && !self.now.command.iter().all(|torque| torque.is_finite()) {
            self.stop(StopCause::NotFinite);
            return self.find_command();
        }
        self.limiter.limit(&mut self.now.command, self.tick_length.last)
    }
}
