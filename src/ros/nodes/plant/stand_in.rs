//! Holds a simulated arm whose agent is silent, as a real arm's guard would.

use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::safety::Hold;

use crate::design::scenario::Settings;
use crate::lab::simulation::SimulatedPlant;

/// Under an old torque an arm runs away within tenths of a second, which no real one is left to do.
pub struct GuardStandIn {
    arm: Arm,
    hold: Hold,
    /// In s.
    period: f64,
    /// Both in ticks.
    timeout: u64,
    silence: u64,
}

impl GuardStandIn {
    pub fn new(settings: &Settings, arm: &Arm) -> Self {
        Self {
            arm: arm.clone(),
            hold: Hold::new(&settings.safety, arm),
            period: settings.period(),
            timeout: settings.whole_ticks(settings.safety.guard_timeout).max(1),
            silence: 0,
        }
    }

    /// Call it in every tick. It gives a torque from `safety.guard_timeout` after the agent's last
    /// one, until the agent's next.
    pub fn torque(&mut self, plant: &SimulatedPlant, is_answered: bool) -> Option<JointVector> {
        self.silence = if is_answered { 0 } else { self.silence + 1 };
        if self.silence == self.timeout {
            self.hold.begin(plant.coordinates(), self.arm.torque_in(plant.effort()));
        }
        (self.silence >= self.timeout)
            .then(|| self.hold.command(&self.arm, plant.coordinates(), self.period))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::Experiment;
    use crate::design::tests::scenario;

    #[test]
    fn an_arm_that_is_left_with_a_wrong_torque_is_caught_and_given_back() {
        let scenario = scenario("manipulators", &["plant.start=reference"]).unwrap();
        let experiment = Experiment::new(&scenario).unwrap();
        let mut plant = SimulatedPlant::of(&experiment, 1).unwrap();
        let mut guard = GuardStandIn::new(scenario.settings(), experiment.models[1].arm().unwrap());
        plant.step(Some(&[0.0, 0.0]));
        for tick in 1..400 {
            let torque = guard.torque(&plant, false);
            assert_eq!(torque.is_some(), tick >= 10);
            plant.step(torque.as_deref());
            let speed = plant.state()[2].hypot(plant.state()[3]);
            assert!(speed < if tick < 300 { 1.5 } else { 0.01 }, "{speed} m/s at tick {tick}");
        }
        assert!(guard.torque(&plant, true).is_none() && guard.torque(&plant, false).is_none());
    }
}
