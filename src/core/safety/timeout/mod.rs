//! The last line of defence, which runs inside the controller manager's own loop: it passes torques
//! on to the arm, and holds the arm when they stop.

mod config;

use tinyvec::ArrayVec;

pub use self::config::TimeoutConfig;
use super::{Hold, TorqueLimiter};
use crate::control::StateEstimator;
use crate::model::{JointVector, MAX_JOINTS, wrap_angle};

/// What arrives on the command topic.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ArmCommand {
    /// Finite, and within the arm's limits.
    Torque(JointVector),
    /// Zero torque until the next command, however long that takes. The arm is on its brakes, or has
    /// a fault that feedback would make worse.
    Release,
}

#[derive(Debug, Clone, Copy)]
enum TimeoutPhase {
    /// After a hold the torque `is_joining` the commands, at the arm's torque rate.
    Following {
        command: JointVector,
        is_joining: bool,
    },
    Holding,
    Released,
}

/// One arm's command timeout. It needs the positions alone, and does not allocate once it is built.
///
/// The [`Hold`] brings the arm back to where the last command found it. It starts from the torque that
/// carries the arm, and not from that command, which may have been speeding it up.
#[derive(Debug, Clone)]
pub struct CommandTimeout {
    config: TimeoutConfig,
    phase: TimeoutPhase,
    /// The s since the last command.
    silence: f64,
    hold: Hold,
    limiter: TorqueLimiter,
    estimator: StateEstimator,
    /// For how many s there has been no position.
    blind_for: f64,
    /// `None` before the first cycle.
    acting: Option<JointVector>,
    /// The torque under which the arm would keep its speed, as the estimator last knew it.
    carrying: Option<JointVector>,
}

impl CommandTimeout {
    /// The estimator's bandwidth, as a multiple of the hold's.
    const ESTIMATOR_SPEED: f64 = 3.0;
    /// A position this many rad from the expected one is no motion, and the hold starts anew there.
    const JUMP: f64 = 0.1;
    /// Without positions the torque is constant, which after this many s can spin a joint up.
    const LONGEST_BLIND: f64 = 0.5;
    /// The estimator divides by the cycle's length, in s.
    const SHORTEST_CYCLE: f64 = 1e-6;

    /// It holds the arm until the first command.
    pub fn new(config: TimeoutConfig) -> Self {
        Self {
            phase: TimeoutPhase::Holding,
            silence: 0.0,
            hold: Hold::with_bandwidth(config.hold_bandwidth, &config.arm),
            limiter: TorqueLimiter::of_arm(&config.arm),
            estimator: Self::new_estimator(&config),
            blind_for: 0.0,
            acting: None,
            carrying: None,
            config,
        }
    }

    fn new_estimator(config: &TimeoutConfig) -> StateEstimator {
        let bandwidth = Self::ESTIMATOR_SPEED * config.hold_bandwidth;
        StateEstimator::with_bandwidth(bandwidth, config.arm.joints.len())
    }

    /// Makes it as new, after something else has had the arm.
    pub fn reset(&mut self) {
        self.phase = TimeoutPhase::Holding;
        self.estimator = Self::new_estimator(&self.config);
        self.blind_for = 0.0;
        self.acting = None;
        self.carrying = None;
    }

    /// Takes the place of one with other settings, without a step in the torque.
    pub fn continue_from(&mut self, other: &Self) {
        self.acting = other.acting;
        self.carrying = other.carrying;
        if let TimeoutPhase::Released = other.phase {
            self.phase = TimeoutPhase::Released;
        }
    }

    /// The torque for a cycle `dt` s after the last. `command` is the newest since then. `None` if it
    /// has to hold the arm and cannot.
    pub fn update(
        &mut self,
        command: Option<ArmCommand>,
        positions: &[f64],
        dt: f64,
    ) -> Option<JointVector> {
        let dt = dt.max(Self::SHORTEST_CYCLE);
        self.observe(JointVector::of(positions), dt);
        // A manager that was stalled itself may not have read its commands yet.
        let step = dt.min(self.config.timeout / 2.0);
        self.silence += step;
        let has_expired = self.silence + step / 2.0 > self.config.timeout;
        match command {
            Some(ArmCommand::Torque(command)) => self.follow(command),
            Some(ArmCommand::Release) => self.phase = TimeoutPhase::Released,
            None if self.is_following() && has_expired => {
                self.phase = TimeoutPhase::Holding;
            }
            None => {}
        }

        let torque = match self.phase {
            TimeoutPhase::Following { command, is_joining: false } => command,
            TimeoutPhase::Following { command, is_joining: true } => {
                let torque = self.limited(command, dt);
                self.phase = TimeoutPhase::Following { command, is_joining: torque != command };
                torque
            }
            TimeoutPhase::Holding => {
                let torque = self.holding_torque(dt)?;
                self.limited(torque, dt)
            }
            TimeoutPhase::Released => {
                self.carrying = None;
                self.config.arm.each(|_| 0.0)
            }
        };
        self.acting = Some(torque);
        Some(torque)
    }

    /// Unless it follows commands: the torque that carries the arm, from which a guard can go on.
    pub fn report(&self) -> Option<JointVector> {
        if self.is_following() { None } else { self.load() }
    }

    fn is_following(&self) -> bool {
        matches!(self.phase, TimeoutPhase::Following { .. })
    }

    fn load(&self) -> Option<JointVector> {
        self.carrying.or(self.acting)
    }

    fn follow(&mut self, command: JointVector) {
        let is_joining = match self.phase {
            TimeoutPhase::Following { is_joining, .. } => is_joining,
            TimeoutPhase::Holding => true,
            TimeoutPhase::Released => false,
        };
        self.phase = TimeoutPhase::Following { command, is_joining };
        self.silence = 0.0;
        self.anchor();
    }

    /// Makes this the place at which the arm would be held.
    fn anchor(&mut self) {
        let (here, load) = (self.estimator.position, self.load());
        self.hold.begin(&at_rest(here), load);
    }

    fn observe(&mut self, measured: JointVector, dt: f64) {
        self.blind_for += dt;
        if !measured.is_finite() {
            return;
        }
        let dt = std::mem::take(&mut self.blind_for);
        let (arm, estimator) = (&self.config.arm, &mut self.estimator);
        let expected_at = estimator.position + estimator.velocity * dt;
        // A driver may wrap its angles at ±π.
        let miss = JointVector::from_fn(measured.len(), |k| {
            let miss = measured[k] - expected_at[k];
            if arm.joints[k].is_prismatic { miss } else { wrap_angle(miss) }
        });
        if !estimator.has_started() || arm.largest(miss) > Self::JUMP {
            estimator.update(&at_rest(measured), 0.0, None);
            return self.anchor();
        }

        let expected = self.acting.map(|torque| estimator.expect(&arm.dynamics, &torque, dt));
        estimator.update(&at_rest(expected_at + miss), dt, expected);
        if estimator.is_settled() {
            let posture = arm.at(&estimator.position);
            self.carrying = Some(posture.rnea(&estimator.velocity, &-estimator.disturbance));
        }
    }

    fn holding_torque(&mut self, dt: f64) -> Option<JointVector> {
        if self.blind_for > Self::LONGEST_BLIND {
            return None;
        }
        if self.blind_for > 0.0 {
            return Some(self.load().unwrap_or(self.config.arm.each(|_| 0.0)));
        }
        let estimate = coordinates(self.estimator.position, self.estimator.velocity);
        Some(self.hold.command(&self.config.arm, &estimate, dt)).filter(JointVector::is_finite)
    }

    fn limited(&mut self, mut torque: JointVector, dt: f64) -> JointVector {
        match &self.acting {
            Some(acting) => {
                self.limiter.resume_from(acting);
                self.limiter.limit(&mut torque, dt)
            }
            // The arm needs its weight at once.
            None => self.limiter.limit(&mut torque, f64::INFINITY),
        };
        torque
    }
}

/// `[q, q̇]`, on the stack.
fn coordinates(q: JointVector, dq: JointVector) -> ArrayVec<[f64; 2 * MAX_JOINTS]> {
    q.iter().chain(&*dq).copied().collect()
}

fn at_rest(q: JointVector) -> ArrayVec<[f64; 2 * MAX_JOINTS]> {
    coordinates(q, JointVector::zeros(q.len()))
}
