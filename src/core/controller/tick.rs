//! An agent's tick.
//!
//! It has four phases: observe, predict, assess and act. With a network delay they follow each
//! other at once. Without one, the simulator exchanges messages between them.

use super::connection::Connection;
use super::modes::TickContext;
use super::{AgentMode, Controller, Notice};
use crate::model::Measurement;
use crate::safety::Armable;
use crate::wire::{ModelChange, StopCause, is_plausible, warning};

/// The time between ticks, in s. It is measured, since a driver may be slower than `rate`.
pub struct TickLength {
    pub has_ticked: bool,
    last: f64,
    mean: f64,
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
    pub fn tick(&mut self, measurement: &Measurement) {
        self.perceive(measurement);
        self.act();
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
            if dt < 0.0 && self.status.is_commanding {
                self.stop(StopCause::JointStates);
                self.adaptation.labels.history.clear();
            }
            self.tick_length.update(dt);
            self.now.tick += 1;
        }

        self.now.stamp = measurement.stamp;
        let has_sent =
            std::mem::replace(&mut self.is_exchanging, self.exchanges.is_due(measurement.stamp));
        self.unsent_warnings = if has_sent { 0 } else { self.unsent_warnings | self.warnings };
        let timing = self.status.command_timing();
        if is_usable
            && self.adaptation.observe(&mut self.model, &mut self.now, (measurement, dt), timing)
        {
            self.notices.push(Notice::LearningPaused);
        }
        self.neighbourhood.update(measurement.stamp, &mut self.notices);
        self.now.time = self.neighbourhood.leader.time();
        self.tracker.update_offset(&self.neighbourhood.leader);
    }

    /// Predicts f at this agent's state, and in an exchange at its peers'.
    pub fn predict(&mut self) {
        self.neighbourhood.update_connections(&mut self.notices);
        let state_of = |peer| self.neighbourhood.query_of(peer);
        self.adaptation.learner.predict(&self.now, self.is_exchanging.then_some(&state_of));
    }

    /// Finds the consensus error, and fuses the predictions.
    pub fn assess(&mut self) {
        self.tracker.update_error(&self.now.state, &mut self.neighbourhood);
        if !matches!(self.status.mode, AgentMode::Tracking) {
            // Outside the formation, the error must not raise the trigger's threshold.
            self.tracker.consensus_error = 0.0;
        }
        self.adaptation.learner.estimate(&self.now, &mut self.adaptation.estimate);
    }

    /// Learns, checks the limits, and finds the command.
    pub fn act(&mut self) {
        let dt = self.tick_length.last;
        let trigger = (self.status.mode.is_moving(), self.tracker.consensus_error);
        if self.adaptation.adapt(&self.model, &self.now, trigger, dt) {
            self.notices.push(Notice::BoundViolated);
            let noise = self.adaptation.labels.noise_beyond_assumed();
            noise.into_iter().for_each(|noise| self.notices.push(Notice::Noisy(noise)));
        }
        match self.adaptation.learner.model_change() {
            ModelChange::NoChange => {}
            change => self.notices.push(Notice::Model(change)),
        }
        self.update_noise();
        self.update_mode();
        // The probe's steps may meet the rate limit. That is expected, and worth no warning.
        let is_saturated = self.find_command() && !matches!(self.status.mode, AgentMode::Probing);
        if is_saturated {
            self.adaptation.note_saturation();
        }
        match self.status.is_commanding {
            true => self.adaptation.labels.history.push(self.now.stamp, &self.now.command),
            false => self.adaptation.labels.history.clear(),
        }
        self.warnings = self.find_warnings(is_saturated);
    }

    /// Once the arm has stopped, it keeps the noise that led there.
    fn update_noise(&mut self) {
        if !matches!(self.status.mode, AgentMode::Stopped(_)) {
            let noise = self
                .adaptation
                .labels
                .noise_behind_pause()
                .filter(|_| self.status.mode.is_moving());
            if let (None, Some(noise)) = (std::mem::replace(&mut self.noise, noise), noise) {
                self.notices.push(Notice::Noisy(noise));
            }
        }
    }

    fn find_warnings(&self, is_saturated: bool) -> u32 {
        let Self { adaptation, neighbourhood, .. } = self;
        let flags = [
            (warning::SATURATED, is_saturated),
            (warning::LEARNING_PAUSED, adaptation.labels.jumps.is_paused()),
            (warning::BOUND_VIOLATED, adaptation.bound_monitor.is_violated),
            (warning::SENSOR_NOISE, self.noise.is_some()),
            (warning::OUTSIDE_DOMAIN, adaptation.is_outside_domain(&self.now.state)),
            (warning::NEIGHBOUR_SILENT, neighbourhood.connections().any(|it| it.was_lost)),
            (warning::CLOCKS_DISAGREE, neighbourhood.connections().any(Connection::is_skewed)),
        ];
        let own: u32 = flags.iter().filter(|(_, is_set)| *is_set).map(|(bit, _)| bit).sum();
        own | adaptation.learner.warnings()
    }

    fn update_mode(&mut self) {
        let Some(modes) = &mut self.modes else { return };
        let leader = &mut self.neighbourhood.leader;
        let mut context = TickContext {
            status: &mut self.status,
            notices: &mut self.notices,
            at: &self.now,
            dt: self.tick_length.last,
            reference: self.tracker.reference(leader),
            leader_has_jumped: std::mem::take(&mut leader.has_jumped),
            leader,
            labels: &self.adaptation.labels,
        };
        if let Err(cause) = modes.update(&mut context) {
            if cause == StopCause::CommandDelay && modes.was_probe_unclear {
                self.noise = self.adaptation.labels.noise_beyond_assumed();
            }
            self.stop(cause);
        }
    }

    /// Returns whether a limit cut the command.
    fn find_command(&mut self) -> bool {
        let TickLength { last: dt, mean, .. } = self.tick_length;
        if matches!(self.status.mode, AgentMode::Tracking) {
            let (leader, horizon) =
                (&self.neighbourhood.leader, mean / 2.0 + self.status.command_delay);
            self.tracker.command(
                &mut self.now,
                &mut self.model,
                leader,
                &mut self.adaptation,
                horizon,
            );
            if !self.now.command.iter().all(|torque| torque.is_finite()) {
                self.stop(StopCause::NotFinite);
            }
        }
        if !matches!(self.status.mode, AgentMode::Tracking) {
            self.tracker.acceleration.fill(0.0);
            let Some(modes) = self.modes.as_mut().filter(|_| self.status.is_commanding) else {
                self.now.command.fill(0.0);
                return false;
            };
            modes.command(&self.status.mode, &mut self.now, &mut self.adaptation, dt);
        }
        self.limiter.limit(&mut self.now.command, dt)
    }
}
