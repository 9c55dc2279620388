//! What was identified, as tables and sentences. The page and the terminal show the same ones.

use mas_gp_core::model::{Arm, ArmJoint};

use crate::lab::identification::{Identification, LogSummary};
use crate::lab::report::names::number;

pub struct TitledTable {
    pub title: String,
    pub head: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

#[derive(Clone, Copy)]
pub struct IdentificationTables<'a> {
    pub found: &'a Identification,
    pub arm: &'a Arm,
}

impl IdentificationTables<'_> {
    pub fn errors(self) -> TitledTable {
        let Identification { error_before, error_after, durations, .. } = self.found;
        let data = if self.found.is_held_out() { "held-out stretches" } else { "test recordings" };
        TitledTable {
            title: format!("RMS torque left unexplained, in {} s of {data}", number(durations[1])),
            head: vec!["Joint", "Before", "After"],
            rows: self.by_joint(|index, [_, torque]| {
                [error_before, error_after]
                    .map(|error| format!("{} {torque}", number(error[index])))
            }),
        }
    }

    pub fn noise(self) -> TitledTable {
        let Identification { model, position_noise, encoder_steps, .. } = self.found;
        let with = |unit: &str, value: f64| format!("{} {unit}", number(value));
        TitledTable {
            title: "Noise".to_owned(),
            head: vec!["Joint", "Torque label", "Position", "Encoder step"],
            rows: self.by_joint(|index, [position, torque]| {
                let step = encoder_steps[index].map(|step| with(position, step));
                [
                    with(torque, model.noise[index]),
                    with(position, position_noise[index]),
                    step.unwrap_or_else(|| "none found".to_owned()),
                ]
            }),
        }
    }

    pub fn recordings(self) -> TitledTable {
        let row = |LogSummary { path, topic, is_test, timing }: &LogSummary| {
            let topic = topic.as_ref().map_or(String::new(), |topic| format!(" ({topic})"));
            let smoothed = if timing.stamps_smoothed { ", jitter removed" } else { "" };
            vec![
                format!("{path}{topic}"),
                if *is_test { "test" } else { "learning" }.to_owned(),
                format!("{} s", number(timing.duration)),
                format!("{} Hz{smoothed}", number(timing.rate)),
                match timing.gaps {
                    0 => "0".to_owned(),
                    gaps => format!("{gaps} ({} s)", number(timing.gap_duration)),
                },
                timing.repeated_stamps.to_string(),
            ]
        };
        TitledTable {
            title: "Recordings".to_owned(),
            head: vec!["File", "Use", "Length", "Rate", "Gaps", "Repeated stamps"],
            rows: self.found.recordings.iter().map(row).collect(),
        }
    }

    /// What the page has in its tiles and its subtitle, as lines.
    pub fn findings(self) -> Vec<String> {
        let Identification { kernel, model, durations, .. } = self.found;
        let payload = kernel.payload(model);
        let mut lines = vec![
            format!("samples: {}, stored from {} s", model.samples, number(durations[0])),
            format!("payload: {:.3} ± {:.3} kg", payload.mean, 2.0 * payload.deviation),
        ];
        lines.extend(self.gravity().map(String::from));
        lines
    }

    pub(super) fn gravity(self) -> Option<&'static str> {
        self.found.includes_gravity.map(|includes| match includes {
            true => "the URDF's weight is taken out of the effort, since the driver compensates it",
            false => "the effort is taken to be without the weight that the driver compensates",
        })
    }

    /// `cells` gets a joint's index, and the units of its position and its torque.
    fn by_joint<const N: usize>(
        self,
        cells: impl Fn(usize, [&str; 2]) -> [String; N],
    ) -> Vec<Vec<String>> {
        let row = |(index, joint): (usize, &ArmJoint)| {
            std::iter::once(joint.name.clone()).chain(cells(index, joint.units())).collect()
        };
        self.arm.joints.iter().enumerate().map(row).collect()
    }
}
