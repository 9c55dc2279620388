//! An agent's tick.
//!
//! It has four phases. With a network delay they follow each other at once. Without one, the
//! simulator exchanges states, predictions and orders between them.

use super::connection::{Connection, is_sound};
use super::modes::Situation;
use super::{Agent, Measurement};
use crate::wire::{AgentState, Mode, StopCause, warning};

impl Agent {
    pub fn tick(&mut self, measurement: &Measurement) {
        self.perceive(measurement);
        self.act();
    }

    /// All of a tick but [`act`](Self::act), which may come later, or be left out.
    pub fn perceive(&mut self, measurement: &Measurement) {
        self.observe(measurement);
        self.predict();
        self.assess();
    }

    /// Takes in the measurement: the state, the labels, the time and the offset.
    pub fn observe(&mut self, measurement: &Measurement) {
        let is_usable = is_sound(measurement.coordinates, self.state.coordinates.len());
        if !is_usable {
            // There is nothing to hold the arm by.
            self.stop(StopCause::NotFinite);
            self.release();
        }
        if std::mem::replace(&mut self.has_ticked, true) {
            let dt = measurement.stamp.since(self.state.stamp);
            if dt < 0.0 && self.state.commanding {
                self.stop(StopCause::JointStates);
                self.labels.history.clear();
            }
            self.labels.observe(&mut self.model, &self.state, measurement, dt, &mut self.notices);
            // A gap or a jump must not reach the integrators, the blend or the torque's rate limit.
            self.dt = dt.clamp(self.usual_dt / 10.0, self.usual_dt * 4.0);
            self.usual_dt += (self.dt - self.usual_dt) / 50.0;
            self.state.tick += 1;
        }

        self.state.stamp = measurement.stamp;
        if is_usable {
            self.state.coordinates.copy_from_slice(measurement.coordinates);
            self.model.state(measurement.coordinates, &mut self.state.state);
        }
        self.heard.review(measurement.stamp, &mut self.notices);
        self.heard.leader.pass_on(&mut self.state);
        self.state.time = self.heard.leader.time();
        self.tracker.place(&mut self.state, &self.heard);
    }

    /// Predicts f at this agent's state and at its peers'.
    pub fn predict(&mut self) {
        self.heard.review_links(&mut self.notices);
        self.learner.predict(&self.state, &self.heard);
    }

    /// Finds the consensus error, and fuses the predictions.
    pub fn assess(&mut self) {
        self.tracker.compare(&mut self.state, &mut self.heard);
        if self.state.mode != Mode::Tracking {
            // Out of formation, a large error is no reason to learn less.
            self.state.consensus_error = 0.0;
        }
        self.learner.estimate(&mut self.state);
    }

    /// Learns, checks the limits, and finds the command.
    pub fn act(&mut self) {
        self.learn();
        self.supervise();
        let is_saturated = self.find_command();
        if self.state.commanding {
            self.labels.history.push(self.state.stamp, &self.state.command);
        } else {
            self.labels.history.clear();
        }
        self.raise_flags(is_saturated);
    }

    fn learn(&mut self) {
        if let Some((label, estimate)) = self.labels.last_tick() {
            let AgentState { ref mut disturbance, eta, .. } = self.state;
            self.observer.update(disturbance, label, estimate, eta, self.dt);
        }
        if matches!(self.state.mode, Mode::Blending | Mode::Tracking) {
            let label = self.labels.label();
            self.unlearned.copy_from_slice(&self.state.estimate);
            self.learner.learn(&mut self.state, label);
            self.observer.hand_over(
                &mut self.state.disturbance,
                &self.unlearned,
                &self.state.estimate,
            );
            if let Some(label) = label.filter(|_| self.learner.has_gp()) {
                self.bound_monitor.observe(label, self.dt, &mut self.notices);
            }
        }
    }

    fn supervise(&mut self) {
        let Some(supervisor) = &mut self.supervisor else { return };
        let situation = Situation {
            dt: self.dt,
            reference: self.tracker.tip_reference(&self.state, &self.heard),
            leader_is_live: self.heard.leader.is_live(),
            leader_is_lost: self.heard.leader.is_lost(),
            leader_has_jumped: self.heard.leader.take_jump(),
            labels_are_hopeless: self.labels.jumps.is_hopeless(),
            history: &self.labels.history,
        };
        if let Err(cause) = supervisor.review(&mut self.state, &situation, &mut self.notices) {
            self.stop(cause);
        }
    }

    /// Returns whether a limit cut the command.
    fn find_command(&mut self) -> bool {
        if self.state.mode == Mode::Tracking {
            self.tracker.command(&mut self.state, &mut self.model, &self.heard, self.usual_dt);
            if !self.state.command.iter().all(|torque| torque.is_finite()) {
                self.stop(StopCause::NotFinite);
            }
        }
        if self.state.mode != Mode::Tracking {
            self.state.acceleration.fill(0.0);
            match &mut self.supervisor {
                Some(supervisor) if self.state.commanding => {
                    supervisor.command(&mut self.state, &mut self.model, self.dt);
                }
                _ => {
                    self.state.command.fill(0.0);
                    return false;
                }
            }
        }
        self.limiter.limit(&mut self.state.command, self.dt)
    }

    fn raise_flags(&mut self, is_saturated: bool) {
        let mut bounds = self.state.state.iter().zip(&self.domain);
        let is_outside = bounds.any(|(x, [low, high])| x < low || x > high);
        let flags = [
            // The probe's steps may meet the rate limit, and it allows for that.
            (warning::SATURATED, is_saturated && self.state.mode != Mode::Probing),
            (warning::LEARNING_PAUSED, self.labels.jumps.is_paused()),
            (warning::BOUND_VIOLATED, self.bound_monitor.is_violated()),
            (warning::OUTSIDE_DOMAIN, is_outside && self.learner.has_gp()),
            (warning::NEIGHBOUR_SILENT, self.heard.links().any(Connection::was_lost)),
            (warning::CLOCKS_DISAGREE, self.heard.links().any(Connection::is_skewed)),
        ];
        self.state.warnings = flags.iter().filter(|(_, is_set)| *is_set).map(|(bit, _)| bit).sum();
        self.state.label_violations = self.bound_monitor.share();
    }
}
