//! Checks the references ahead of real arms, whose run has no end.

#[cfg(test)]
mod tests;

use mas_gp_core::model::{Curve, JointVector, Model};
use mas_gp_core::support::{Error, Result};

use super::leader::REST_MARGIN;
use super::sweep::{MIN_STEP, References};
use super::workspace::ReferenceChecker;
use super::{Leader, formation};
use crate::design::scenario::{Scenario, Settings};

/// How far it looks ahead, in s: less for more than six arms, so that its first look stays short.
const LONGEST_LEAD: f64 = 180.0;
const SHORTEST_LEAD: f64 = 10.0;
const LEAD_OF_ALL_ARMS: f64 = 6.0 * LONGEST_LEAD;

/// Makes the checks of [`check_workspace`](super::check_workspace), a piece at a time and always
/// in its finest steps, up to the first fault.
pub struct Lookout<'a> {
    scenario: &'a Scenario,
    models: Vec<Model>,
    references: References,
    checker: ReferenceChecker<'a>,
    /// By agent, if the leader follows live goals.
    offsets: Vec<OffsetRange>,
    steps: u64,
    checked: f64,
    fault: Option<String>,
}

impl<'a> Lookout<'a> {
    /// For arms. `leader` must not have been advanced. It has taken its first look on return.
    pub fn new(
        scenario: &'a Scenario,
        models: &[Model],
        leader: &Leader,
        formations: &[Curve],
    ) -> Result<Self> {
        let settings = scenario.settings();
        let steered = models.iter().enumerate().filter(|_| settings.leader.topic.is_some());
        let offsets = steered.map(|(index, it)| OffsetRange::new(settings, index, it.outputs()));
        let mut lookout = Self {
            scenario,
            models: models.to_vec(),
            references: References::new(leader, formations),
            checker: ReferenceChecker::new(settings, models, MIN_STEP),
            offsets: offsets.collect::<Result<_>>()?,
            steps: 0,
            checked: 0.0,
            fault: None,
        };
        lookout.look_ahead_of(0.0);
        Ok(lookout)
    }

    /// Checks on from where it left off, until it is far ahead of this phase or finds a fault.
    pub fn look_ahead_of(&mut self, phase: f64) {
        let lead = (LEAD_OF_ALL_ARMS / self.models.len() as f64).clamp(SHORTEST_LEAD, LONGEST_LEAD);
        while self.fault.is_none() && self.checked < phase + lead {
            if let Err(fault) = self.step() {
                self.fault = Some(format!(
                    "{}. Real arms run past `duration`, so they come to rest {REST_MARGIN} s \
                     before that, and are held",
                    self.scenario.locate(fault)
                ));
            }
        }
    }

    /// The phase up to which the references are sound.
    pub fn checked(&self) -> f64 {
        self.checked
    }

    /// What lies just beyond that, once it is found.
    pub fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }

    fn step(&mut self) -> Result<()> {
        let time = self.steps as f64 * MIN_STEP;
        self.checker.check(time, &mut self.models, self.references.at(time)?)?;
        let phase = self.references.phase;
        self.offsets.iter_mut().try_for_each(|range| range.check(phase))?;
        (self.steps, self.checked) = (self.steps + 1, phase);
        Ok(())
    }
}

/// Live goals cannot be checked ahead. They are kept within a region that leaves room for a range
/// of offsets, so it is enough that each offset stays within that range.
struct OffsetRange {
    agent: usize,
    formation: Curve,
    /// The lowest and the highest entries, of the offset and of its velocity.
    ranges: [[JointVector; 2]; 2],
}

impl OffsetRange {
    /// What the region has to spare, in m or rad, and per s.
    const TOLERANCE: f64 = 0.01;

    fn new(settings: &Settings, index: usize, outputs: usize) -> Result<Self> {
        let samples = formation::samples(settings, index, outputs)?;
        let range = |k: usize| {
            [f64::min, f64::max]
                .map(|pick| samples.iter().fold(samples[0][k], |all, it| all.zip_map(&it[k], pick)))
        };
        let formation = formation::curve(settings, index, 1, outputs)?;
        Ok(Self { agent: index + 1, formation, ranges: [range(0), range(1)] })
    }

    fn check(&mut self, phase: f64) -> Result<()> {
        let [mut offset, mut velocity] = self.ranges[0];
        self.formation.sample(phase, 1.0, &mut offset, &mut velocity);
        for (values, [low, high]) in [offset, velocity].iter().zip(&self.ranges) {
            let excess = |k: usize| (low[k] - values[k]).max(values[k] - high[k]);
            if let Some(output) = (0..values.len()).find(|&k| excess(k) > Self::TOLERANCE) {
                let cause = format!(
                    "at t = {phase:.2} s, agent {}'s offset gets larger or faster than live goals \
                     leave room for; a longer `duration` makes that room",
                    self.agent
                );
                return Err(Error::key(format!("formation[{output}]"), cause));
            }
        }
        Ok(())
    }
}
