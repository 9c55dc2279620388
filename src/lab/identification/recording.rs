//! One recording, made ready to learn from, and the checks that it must pass by itself.

use std::f64::consts::TAU;

use mas_gp_core::learning::PhysicalKernel;
use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::{Result, digits};

use super::stretches::{LogTiming, Stretch, stretches};
use super::training::{WindowMeans, evaluate, rms};
use super::{AngleUnit, JointLog, LogUnits, motion, name_joints};

pub struct PreparedLog<'a> {
    pub log: &'a JointLog,
    pub stretches: Vec<Stretch>,
    pub timing: LogTiming,
    /// Compared with the URDF alone.
    pub windows: Vec<WindowMeans>,
}

impl<'a> PreparedLog<'a> {
    pub fn new(
        log: &'a JointLog,
        arm: &Arm,
        kernel: &PhysicalKernel,
        units: &LogUnits,
    ) -> Result<Self> {
        let read = |units: &LogUnits| {
            let (stretches, timing) = stretches(log, arm, units)?;
            let windows = evaluate(kernel, &kernel.prior(), &stretches);
            Ok(Self { log, stretches, timing, windows })
        };
        let prepared = read(units)?;
        check_slides(log, arm)?;
        let is_beyond_turn = |joint: usize| {
            !arm.joints[joint].is_prismatic && log.positions(joint).any(|angle| angle.abs() > TAU)
        };
        if let (None, Some(joints)) = (units.angle, name_joints(arm, is_beyond_turn))
            && read(&LogUnits { angle: Some(AngleUnit::Deg), ..*units })?
                .fits_better(&prepared, kernel)
        {
            return Err(log.error(format!(
                "the positions look like degrees: those of {joints} pass 2π, and read as degrees \
                 they fit the effort far better. Say which they are with --position-unit deg or rad"
            )));
        }
        if prepared.windows.is_empty() {
            return Err(log.error(
                "too little motion is recorded: there is no quarter of a second without a gap in \
                 the stamps or a jump in the positions",
            ));
        }
        Ok(prepared)
    }

    /// Whether the URDF explains this reading of a log, and not the other.
    fn fits_better(&self, other: &Self, kernel: &PhysicalKernel) -> bool {
        let size =
            |torque: JointVector| torque.zip_map(&kernel.least_noise, |it, unit| it / unit).norm();
        let [own, others] = [self, other].map(|it| size(rms(&it.windows, |window| window.miss)));
        // Read as rad, a fast motion in degrees is all jumps.
        let is_broken = other.timing.duration < self.timing.duration / 2.0;
        is_broken || (others > 3.0 * own && own < 1.5 * size(rms(&self.windows, |it| it.effort)))
    }

    /// A driver without a torque often reports zeros. A joint that stands still may need none.
    pub fn check_effort_is_reported(&self, arm: &Arm) -> Result<()> {
        let rows = || self.stretches.iter().flat_map(|stretch| &stretch.rows);
        let first = self.stretches[0].rows[0].effort;
        let is_constant = |joint: usize| rows().all(|row| row.effort[joint] == first[joint]);
        let are_all_zero = rows().all(|row| row.effort.amax() == 0.0);
        let is_missing = |joint| {
            are_all_zero || (is_constant(joint) && motion::moves(arm, &self.windows, joint))
        };
        let Some(joints) = name_joints(arm, is_missing) else { return Ok(()) };
        let is_zero = (0..first.len()).all(|joint| first[joint] == 0.0 || !is_missing(joint));
        Err(self.log.error(format!(
            "the effort of {joints} is missing: it is {} throughout. The driver must report the torque",
            if is_zero { "zero" } else { "the same" }
        )))
    }

    /// What the user should know of it.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        const GOOD_RATE: f64 = 90.0;
        let LogTiming { duration, rate, gaps, gap_duration, outliers, .. } = self.timing;
        let slow = (rate < GOOD_RATE).then(|| {
            format!("{} readings a second blur a fast motion; record 100 or more", digits(rate, 3))
        });
        let broken = (gap_duration > duration && gaps > 1).then(|| {
            format!(
                "{gaps} gaps take {} s, and leave {} s",
                digits(gap_duration, 3),
                digits(duration, 3)
            )
        });
        let jumpy = (outliers > 0).then(|| {
            format!(
                "{outliers} readings are left out, since a position is far from both its \
                 neighbours; did another node publish on the topic?"
            )
        });
        let all =
            self.log.warnings.iter().cloned().chain([slow, broken, jumpy].into_iter().flatten());
        all.map(|warning| self.log.error(warning).to_string())
    }
}

/// A slide cannot be whole turns away from its range, as an angle can.
fn check_slides(log: &JointLog, arm: &Arm) -> Result<()> {
    let is_far_outside = |index: usize| {
        let joint = &arm.joints[index];
        let [lower, upper] = joint.range_within(-TAU);
        let outside = log.positions(index).filter(|it| !(lower..=upper).contains(it)).count();
        joint.is_prismatic && 10 * outside > log.positions(index).count()
    };
    name_joints(arm, is_far_outside).map_or(Ok(()), |joints| {
        Err(log.error(format!(
            "the position of {joints} is far outside the URDF's limits; if it is in another unit, \
             such as mm, convert it to m"
        )))
    })
}
