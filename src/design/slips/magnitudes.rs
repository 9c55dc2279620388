//! Numbers that are far too large or too small for their key's unit.

use super::Slip;
use super::units::{ANGLE, JOINT_SPEED, LENGTH, ReadAs, TIME, degrees_in_pose};
use crate::design::scenario::{OneOrEach, PlantKind, Pose, Settings, Strategy};

const ENCODER_STEP: ReadAs = ReadAs("rad", "in degrees, bits or counts");
const SPEED: ReadAs = ReadAs("m/s or rad/s", "in mm, degrees or percent");
const ACCELERATION: ReadAs = ReadAs("m/s² or rad/s²", "in mm, degrees or percent");
const TICKS: ReadAs = ReadAs("ticks", "in ms");

/// No value of the key keeps an arm from being armed.
const NEVER: f64 = f64::INFINITY;
/// No arm can be controlled by torque below this rate, in Hz.
const LEAST_ARM_RATE: f64 = 20.0;
/// The limits on times suit this rate, in Hz. A slower chain has them stretched in proportion.
const USUAL_RATE: f64 = 200.0;

struct MagnitudeCheck<'a> {
    settings: &'a Settings,
    slips: Vec<Slip>,
}

pub fn slips(settings: &Settings) -> Vec<Slip> {
    let mut check = MagnitudeCheck { settings, slips: Vec::new() };
    check.times();
    check.learning();
    if check.is_arm() {
        check.limits();
        check.bandwidths();
        check.placement();
        check.simulated_truth();
    }
    check.slips
}

impl MagnitudeCheck<'_> {
    fn is_arm(&self) -> bool {
        self.settings.plant.kind == PlantKind::Arm
    }

    fn add(&mut self, key: &str, slip: Slip) {
        let arms = if self.is_arm() { self.settings.graph.agents } else { 0 };
        self.slips.push(slip.at(key, 0..arms));
    }

    /// A slip from `unusual` up, which is dangerous from `void` up.
    fn too_large(&mut self, key: &str, value: f64, unit: ReadAs, [unusual, void]: [f64; 2]) {
        if value.abs() >= unusual {
            let slip = unit.slip(value, format!("is usually below {unusual}"));
            self.add(key, slip.dangerous_if(value.abs() >= void));
        }
    }

    fn times(&mut self) {
        let Settings { plant, network, ros, leader, learning, duration, rate, .. } = self.settings;
        let stretch = if self.is_arm() { 1.0 } else { (USUAL_RATE / rate).max(1.0).round() };
        let is_periodic = learning.strategy == Strategy::Periodic;
        for (key, seconds, limits) in [
            // A long run is no slip, unless it is also a whole number of s when read in ms.
            ("duration", Some(*duration).filter(|it| it % 1e3 == 0.0), [1e4, NEVER]),
            ("plant.command_delay", Some(plant.command_delay), [0.2, NEVER]),
            ("plant.true_command_delay", plant.true_command_delay, [0.2, NEVER]),
            ("plant.command_jitter", Some(plant.command_jitter), [0.2, NEVER]),
            // These three set how long an arm follows a neighbour's last message.
            ("network.delay", Some(network.delay), [0.5, 1.0]),
            ("network.timeout", Some(network.timeout), [3.0, 10.0]),
            ("network.clock_tolerance", Some(network.clock_tolerance), [1.0, 5.0]),
            ("leader.timeout", leader.topic.as_ref().map(|_| leader.timeout), [50.0, NEVER]),
            ("learning.period", is_periodic.then_some(learning.period), [5.0, NEVER]),
            ("ros.start_timeout", Some(ros.start_timeout), [5e3, NEVER]),
            ("ros.node_timeout", Some(ros.node_timeout), [1e3, NEVER]),
        ] {
            self.too_large(key, seconds.unwrap_or(0.0), TIME, limits.map(|it| it * stretch));
        }
        if *rate < if self.is_arm() { LEAST_ARM_RATE } else { 0.1 } {
            let slip = ReadAs("Hz", "a period, or kHz").slip(rate, "is very slow");
            self.add("rate", slip.dangerous_if(true));
        }
    }

    fn learning(&mut self) {
        let Settings { learning, rate, .. } = self.settings;
        if !learning.has_stationary_gp() {
            return;
        }
        let half_second = (0.5 * rate).max(50.0).round();
        self.too_large("learning.window", learning.window as f64, TICKS, [half_second, NEVER]);
        let spacing = ReadAs("the state's units", "in points of the grid");
        self.too_large("learning.grid", learning.grid, spacing, [10.0, NEVER]);
    }

    fn limits(&mut self) {
        let Settings { safety, leader, .. } = self.settings;
        let joint_speed = safety.max_joint_speed.unwrap_or(0.0);
        for (name, value, unit, limits) in [
            // Until either has passed, the last torque acts on without feedback.
            ("guard_timeout", safety.guard_timeout, TIME, [0.25, 0.5]),
            ("stale_timeout", safety.stale_timeout, TIME, [0.5, 1.0]),
            ("blend_time", safety.blend_time, TIME, [100.0, NEVER]),
            ("max_joint_speed", joint_speed, JOINT_SPEED, [15.0, 30.0]),
            ("joint_margin", safety.joint_margin, ANGLE, [1.0, NEVER]),
            ("singularity_margin", safety.singularity_margin, ANGLE, [1.0, NEVER]),
            ("clearance", safety.clearance, LENGTH, [5.0, NEVER]),
            ("max_label_jump", safety.max_label_jump, ACCELERATION, [1e4, NEVER]),
        ] {
            self.too_large(&format!("safety.{name}"), value, unit, limits);
        }
        if leader.path.is_none() {
            self.too_large("leader.max_speed", leader.max_speed, SPEED, [10.0, 20.0]);
            let acceleration = leader.max_acceleration;
            self.too_large("leader.max_acceleration", acceleration, ACCELERATION, [50.0, 100.0]);
        }
    }

    fn bandwidths(&mut self) {
        let Settings { safety, control, rate, .. } = self.settings;
        let (hold_key, hold) = ("safety.hold_bandwidth", safety.hold_bandwidth);
        for (key, value) in [(hold_key, hold), ("control.observer", control.observer())] {
            if value > 0.0 && value < 1.0 {
                let slip = ReadAs("rad/s", "a time").slip(value, "is very slow");
                self.add(key, slip.dangerous_if(key == hold_key));
            }
        }
        // Sampled, a critically damped loop is unstable from a bandwidth of one rad per tick.
        if *rate >= LEAST_ARM_RATE {
            let bandwidth = ReadAs("rad/s", "in degrees per s, or a stiffness");
            self.too_large(hold_key, hold, bandwidth, [0.75 * rate, *rate]);
        }
    }

    fn placement(&mut self) {
        // Many arms in a row need room.
        let far = (2.0 * self.settings.graph.agents as f64).max(50.0);
        for (number, own) in &self.settings.agents.0 {
            let Pose { xyz, rpy } = own.base.unwrap_or_default();
            let farthest = xyz.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs()));
            let key = format!("agents.{number}.base.xyz");
            self.too_large(&key, farthest.unwrap_or(0.0), LENGTH, [far, NEVER]);
            if let Some(slip) = degrees_in_pose(rpy) {
                self.add(&format!("agents.{number}.base.rpy"), slip);
            }
        }
    }

    fn simulated_truth(&mut self) {
        let duration = self.settings.duration;
        for agent in self.settings.as_written() {
            let noise = agent.plant.sensor_noise.unwrap_or_default();
            let smoothing = match agent.plant.friction.as_ref().map(|friction| &friction.smoothing)
            {
                Some(OneOrEach::One(value)) => *value,
                Some(OneOrEach::Each(values)) => values.iter().copied().fold(0.0, f64::max),
                None => 0.0,
            };
            let attached = agent.plant.payload.map_or(0.0, |payload| payload.at);
            for (name, value, unit, unusual) in [
                ("sensor_noise.position", noise.position, ANGLE, 0.02),
                ("sensor_noise.step", noise.step, ENCODER_STEP, 0.02),
                ("sensor_noise.velocity", noise.velocity, JOINT_SPEED, 1.0),
                ("friction.smoothing", smoothing, JOINT_SPEED, 3.0),
                ("payload.at", attached, TIME, (2.0 * duration).max(100.0)),
            ] {
                self.too_large(&agent.key(&format!("plant.{name}")), value, unit, [unusual, NEVER]);
            }
        }
    }
}
