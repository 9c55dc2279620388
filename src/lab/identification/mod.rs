//! Learns the physical kernel's model from recordings of an arm's positions and efforts, and tests
//! it on others. The labels, the trigger and the model are those that an agent uses.

mod effort_check;
mod encoder;
mod gain_fit;
mod gravity;
mod held_out;
mod jitter;
mod log;
mod motion;
mod recording;
mod signal;
mod stretches;
mod survey;
#[cfg(test)]
mod tests;
mod training;

use mas_gp_core::learning::{PhysicalKernel, TorqueModel};
use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::{Error, Result, digits};
use serde::Serialize;

use self::held_out::hold_out;
pub use self::log::{JointLog, LogRow};
use self::stretches::{LogTiming, Stretch};
use self::survey::Survey;
pub use self::training::{PASSES, WindowMeans};
use self::training::{evaluate, rms, train};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum AngleUnit {
    Rad,
    Deg,
}

/// What the user says of the recordings' numbers. What is not said is checked, or found out.
#[derive(Debug, Clone, Copy, Default)]
pub struct LogUnits {
    pub angle: Option<AngleUnit>,
    /// Each joint's factor from its effort to N·m.
    pub effort_scale: Option<JointVector>,
    /// For a driver that compensates gravity: whether the effort has the arm's weight.
    pub includes_gravity: Option<bool>,
}

impl LogUnits {
    /// The factors that take a joint's position and effort to SI units.
    fn factors(&self, arm: &Arm, joint: usize) -> [f64; 2] {
        let is_degrees = self.angle == Some(AngleUnit::Deg) && !arm.joints[joint].is_prismatic;
        let position = if is_degrees { 1.0_f64.to_radians() } else { 1.0 };
        [position, self.effort_scale.map_or(1.0, |scale| scale[joint])]
    }
}

/// What was found of one recording.
#[derive(Debug, Clone, Serialize)]
pub struct LogSummary {
    pub path: String,
    pub topic: Option<String>,
    pub is_test: bool,
    #[serde(flatten)]
    pub timing: LogTiming,
}

/// A model, and how well it does. Vectors are by joint, in N·m or rad.
pub struct Identification {
    pub kernel: PhysicalKernel,
    pub model: TorqueModel,
    pub recordings: Vec<LogSummary>,
    /// The time that was learned from, and that was tested on, in s.
    pub durations: [f64; 2],
    /// The test's windows, and the RMS torque in them that is unexplained without and with the model.
    pub test: Vec<WindowMeans>,
    pub error_before: JointVector,
    pub error_after: JointVector,
    pub encoder_steps: Vec<Option<f64>>,
    pub position_noise: JointVector,
    /// Whether the URDF's weight was taken out of the effort. `None` if the driver does not
    /// compensate gravity.
    pub includes_gravity: Option<bool>,
    pub warnings: Vec<String>,
}

impl Identification {
    /// Without `tests`, it holds out stretches of `logs`, which must not be empty. `on_pass` is
    /// called [`PASSES`] times.
    pub fn new(
        arm: &Arm,
        [logs, tests]: [&[JointLog]; 2],
        units: &LogUnits,
        on_pass: impl FnMut(),
    ) -> Result<Self> {
        let kernel = PhysicalKernel::new(arm);
        let Survey { recordings, learning, test, includes_gravity, warnings } =
            Survey::new(arm, &kernel, [logs, tests], units)?;
        let joints = arm.joints.len();
        let encoder_steps = (0..joints).map(|joint| encoder::step(&learning, joint)).collect();
        let position_noise =
            JointVector::from_fn(joints, |k| encoder::position_noise(&learning, k));

        let [learning, test] = if tests.is_empty() { hold_out(learning) } else { [learning, test] };
        let durations = [&learning, &test].map(|part| part.iter().map(Stretch::duration).sum());
        let model = train(arm, &kernel, &learning, on_pass);
        let test = evaluate(&kernel, &model, &test);
        if test.is_empty() || model.samples == 0 {
            let cause = "too little motion is recorded to learn from one part and test on another; \
                         record several seconds without gaps";
            return Err(error_in(logs, cause));
        }
        let mut found = Self {
            error_before: rms(&test, |window| window.effort - window.nominal),
            error_after: rms(&test, |window| window.miss),
            kernel,
            model,
            recordings,
            durations,
            test,
            encoder_steps,
            position_noise,
            includes_gravity,
            warnings,
        };
        found.warnings.extend(found.doubts(arm).into_iter().flatten());
        Ok(found)
    }

    /// Whether the test was on stretches of the recordings that it learned from.
    pub fn is_held_out(&self) -> bool {
        self.recordings.iter().all(|recording| !recording.is_test)
    }

    fn doubts(&self, arm: &Arm) -> [Option<String>; 2] {
        let Self { kernel, model, error_before, error_after, .. } = self;
        // Where the URDF is right, the two errors are both noise, and either may be the larger.
        let is_worse = |joint: usize| {
            error_after[joint] > (1.05 * error_before[joint]).max(kernel.least_noise[joint])
        };
        let worse = name_joints(arm, is_worse).map(|joints| {
            let ratio = error_after.zip_map(error_before, |after, before| after / before);
            let worst = (0..ratio.len()).filter(|&k| is_worse(k)).map(|k| ratio[k]).fold(1.0, f64::max);
            format!(
                "in the test the model does worse than none at {joints}, with up to {} times the \
                 URDF's error. Do not use it before you know why: the load may have changed, or the \
                 test may have motions unlike those that it learned from",
                digits(worst, 2)
            )
        });
        let is_driving = |joint: usize| {
            let friction = kernel.friction(model, joint, model.top_speed[joint] / 2.0);
            friction.mean < -3.0 * friction.deviation.max(kernel.least_noise[joint])
        };
        let driving = name_joints(arm, is_driving).map(|joints| {
            format!(
                "the friction that was learned for {joints} helps the motion: the effort's sign may \
                 be reversed, or the driver may compensate more friction than there is"
            )
        });
        [worse, driving]
    }
}

/// An error in several recordings together.
fn error_in(logs: &[JointLog], cause: &str) -> Error {
    match logs {
        [log] => log.error(cause),
        _ => Error::usage(format!("the {} recordings", logs.len()), cause),
    }
}

/// The names of the joints that pass a test, for a message. `None` if there are none.
fn name_joints(arm: &Arm, test: impl Fn(usize) -> bool) -> Option<String> {
    let passing = arm.joints.iter().enumerate().filter(|&(index, _)| test(index));
    let names = Vec::from_iter(passing.map(|(_, joint)| format!("`{}`", joint.name)));
    match names.split_last()? {
        (only, []) => Some(only.clone()),
        (last, others) => Some(format!("{} and {last}", others.join(", "))),
    }
}
