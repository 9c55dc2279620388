//! What a scenario gives its simulated plants, and keeps from their agents. A run's figures and
//! messages must still allow for it.

use std::fmt::{self, Display, Formatter};

use mas_gp_core::model::{Arm, JointVector, Model};
use mas_gp_core::support::{Error, Result};

use crate::design::scenario::{Files, Scenario, Settings};
use crate::design::urdf::with_urdf;

/// The default is for hardware, to which none of the keys apply.
#[derive(Debug, Clone, Default)]
pub struct Undeclared {
    pub delay: Option<UndeclaredDelay>,
    /// By agent: the arm of its `true_urdf`.
    pub true_arms: Vec<Option<Arm>>,
}

impl Undeclared {
    pub fn in_simulator(scenario: &Scenario, models: &[Model]) -> Result<Self> {
        let delay = UndeclaredDelay::of(scenario.settings());
        Ok(Self { delay, ..Self::in_gazebo(scenario, models)? })
    }

    /// Gazebo has its own delay, which the agents measure.
    pub fn in_gazebo(scenario: &Scenario, models: &[Model]) -> Result<Self> {
        let true_arms = models.iter().enumerate().map(|(index, model)| match model.arm() {
            Some(arm) => true_arm(scenario.settings(), scenario.files(), index, arm),
            None => Ok(None),
        });
        let true_arms = true_arms.collect::<Result<_>>().map_err(|error| scenario.locate(error))?;
        Ok(Self { delay: None, true_arms })
    }

    /// How far an agent's true tool can be from where its model puts it, in m.
    pub fn misplacement(&self, index: usize, model: &Model) -> f64 {
        const POSTURES: usize = 100;
        let (Some(Some(real)), Some(arm)) = (self.true_arms.get(index), model.arm()) else {
            return 0.0;
        };
        let distance =
            |q: JointVector| (real.at(&q).tool_position() - arm.at(&q).tool_position()).norm();
        arm.dynamics.spread_postures(POSTURES).map(distance).fold(0.0, f64::max)
    }
}

/// The arm of an agent's `true_urdf`, if it has one.
pub fn true_arm(
    settings: &Settings,
    files: &Files,
    index: usize,
    model: &Arm,
) -> Result<Option<Arm>> {
    let agent = settings.for_agent(index);
    let Some(name) = &agent.plant.true_urdf else { return Ok(None) };
    let key = agent.key("plant.true_urdf");
    files.read_urdf(&key, name, &agent.plant.xacro_args, |text| with_urdf(model, text)).map(Some)
}

/// A command delay that is not the declared one. All are in s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct UndeclaredDelay {
    declared: f64,
    actual: f64,
    jitter: f64,
}

impl UndeclaredDelay {
    pub fn of(settings: &Settings) -> Option<Self> {
        let (declared, jitter) = (settings.plant.command_delay, settings.plant.command_jitter);
        let actual = settings.plant.true_command_delay.unwrap_or(declared);
        (actual != declared || jitter > 0.0).then_some(Self { declared, actual, jitter })
    }

    /// The most by which a command is earlier or later than declared.
    pub fn size(self) -> f64 {
        (self.actual - self.declared).abs() + self.jitter
    }

    /// Adds the delay, if there is one, to the failure of a simulated plant or its agent.
    pub fn blame(delay: Option<Self>, failure: Error) -> Error {
        match delay {
            Some(delay) => failure.with_remark(delay),
            None => failure,
        }
    }
}

impl Display for UndeclaredDelay {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Self { declared, actual, jitter } = *self;
        write!(out, "commands really act after {actual} s")?;
        if actual != declared {
            write!(out, " by plant.true_command_delay")?;
        }
        if jitter > 0.0 {
            write!(out, ", give or take {jitter} s by plant.command_jitter")?;
        }
        write!(out, ", while plant.command_delay declares {declared} s")
    }
}

#[cfg(test)]
mod tests {
    use mas_gp_core::wire::{AgentState, GroundTruth, LeaderState, Mode, topics};

    use crate::design::tests::{file_for, scenario};
    use crate::lab::record::{BagWriter, Message, Recording};

    /// Neither bag has the truth, but Gazebo's has its topic.
    #[test]
    fn a_true_urdf_counts_in_a_bag_from_gazebo_and_not_in_one_from_hardware() {
        let longer = include_str!("../../../urdf/seven_joint.urdf").replace(" 0.384 ", " 0.404 ");
        let (_file, longer) = file_for("plant.true_urdf", &longer);
        let scenario = scenario("seven_joints", &[&longer, "graph={agents: 1, pinned: [1]}"]);
        let yaml = scenario.unwrap().to_yaml();
        let (state, top) = (vec![0.0; 14], vec![0.0; 7]);
        let leader =
            LeaderState { state: state.clone(), acceleration: top.clone(), ..Default::default() };
        let agent = AgentState {
            agent: 1,
            mode: Mode::Tracking,
            offset: state.clone(),
            state,
            acceleration: top.clone(),
            command: top,
            ..AgentState::default()
        };
        for (is_gazebo, expected) in [(true, 0.02), (false, 0.0)] {
            let folder = tempfile::tempdir().unwrap();
            let mut bag = BagWriter::create(folder.path(), &yaml).unwrap();
            if is_gazebo {
                bag.add_topic::<GroundTruth>(topics::GROUND_TRUTH).unwrap();
            }
            let topic = bag.add_topic::<LeaderState>(topics::LEADER).unwrap();
            bag.write(topic, leader.stamp, &leader.encode()).unwrap();
            let topic = bag.add_topic::<AgentState>("/arm1/state").unwrap();
            bag.write(topic, agent.stamp, &agent.encode()).unwrap();
            bag.finish().unwrap();
            let summary = Recording::open(folder.path(), None).unwrap().replay(|_| {}).unwrap();
            assert!((summary.position_error - expected).abs() < 1e-9, "{summary:?}");
        }
    }
}
