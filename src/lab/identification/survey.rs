//! Checks all recordings against the URDF before anything is learned from them.

use mas_gp_core::learning::PhysicalKernel;
use mas_gp_core::model::Arm;
use mas_gp_core::support::{Result, digits};

use super::effort_check::{self, EffortVerdict};
use super::gravity::ArmWeight;
use super::recording::PreparedLog;
use super::stretches::Stretch;
use super::training::WindowMeans;
use super::{JointLog, LogSummary, LogUnits, error_in, motion};

pub struct Survey {
    pub recordings: Vec<LogSummary>,
    /// Their efforts are what an agent would have commanded.
    pub learning: Vec<Stretch>,
    pub test: Vec<Stretch>,
    pub includes_gravity: Option<bool>,
    pub warnings: Vec<String>,
}

impl Survey {
    pub fn new(
        arm: &Arm,
        kernel: &PhysicalKernel,
        [logs, tests]: [&[JointLog]; 2],
        units: &LogUnits,
    ) -> Result<Self> {
        let prepare = |log| PreparedLog::new(log, arm, kernel, units);
        let mut all = logs.iter().chain(tests).map(prepare).collect::<Result<Vec<_>>>()?;
        let learning_windows = |all: &[PreparedLog]| {
            Vec::from_iter(all[..logs.len()].iter().flat_map(|it| &it.windows).copied())
        };
        let mut warnings = Vec::from_iter(all.iter().flat_map(PreparedLog::warnings));
        let windows = learning_windows(&all);
        warnings.extend(motion::check(arm, &windows).map_err(|cause| error_in(logs, &cause))?);
        all.iter().try_for_each(|prepared| prepared.check_effort_is_reported(arm))?;
        warnings
            .extend(all[logs.len()..].iter().find_map(|test| overlap(test, &all[..logs.len()])));

        let weight = ArmWeight::of(arm);
        let includes_gravity = arm.is_gravity_compensated().then(|| {
            let found = || includes_gravity(weight.share_in(kernel, windows.iter()), &mut warnings);
            units.includes_gravity.unwrap_or_else(found)
        });
        if includes_gravity == Some(true) {
            all.iter_mut().for_each(|prepared| take_out(&weight, prepared));
        }

        let may_refuse = units.effort_scale.is_none();
        let check = |windows: &[WindowMeans]| effort_check::check(arm, kernel, windows);
        match check(&learning_windows(&all)) {
            EffortVerdict::Plausible => {}
            EffortVerdict::Refused(cause) if may_refuse => return Err(error_in(logs, &cause)),
            EffortVerdict::Refused(cause) | EffortVerdict::Doubtful(cause) => warnings.push(cause),
        }
        // One wrong recording among several may not show in their sum.
        for prepared in all.iter().filter(|_| may_refuse) {
            if let EffortVerdict::Refused(cause) = check(&prepared.windows) {
                return Err(prepared.log.error(cause));
            }
        }

        let (mut recordings, mut parts) = (Vec::new(), [Vec::new(), Vec::new()]);
        for (index, PreparedLog { log, stretches, timing, .. }) in all.into_iter().enumerate() {
            let (path, topic, is_test) =
                (log.path.display().to_string(), log.topic.clone(), index >= logs.len());
            recordings.push(LogSummary { path, topic, is_test, timing });
            parts[usize::from(is_test)].extend(stretches);
        }
        let [learning, test] = parts;
        Ok(Self { recordings, learning, test, includes_gravity, warnings })
    }
}

/// Decides by the share of the URDF's weight that is in the effort, and warns if that is unclear.
fn includes_gravity(share: Option<f64>, warnings: &mut Vec<String>) -> bool {
    let Some(share) = share else { return false };
    // A reversed or scaled effort has the weight too, and the check of its unit needs to know.
    let includes = share.abs() > 0.5;
    if (0.05..0.75).contains(&share.abs()) {
        warnings.push(format!(
            "the driver compensates gravity, and the effort has {} times the URDF's weight. That is \
             taken for {}; --includes-gravity true or false says which it is. If it is neither, the \
             effort may be in another unit than N·m, such as amperes",
            digits(share, 2),
            if includes { "the arm's own, and not for a payload" } else { "a payload, and not for the arm's own" }
        ));
    }
    includes
}

/// Takes the weight out of the stretches, to learn from. The windows are checked against the URDF,
/// which is surer with it, so there it goes into the URDF's torque.
fn take_out(weight: &ArmWeight, prepared: &mut PreparedLog) {
    for row in prepared.stretches.iter_mut().flat_map(|stretch| &mut stretch.rows) {
        row.effort -= weight.torque(&row.position);
    }
    for window in &mut prepared.windows {
        window.nominal += weight.torque(&window.position);
    }
}

/// A warning if a test recording begins as one that is learned from.
fn overlap(test: &PreparedLog, learning: &[PreparedLog]) -> Option<String> {
    let same = learning.iter().find(|other| other.stretches[0].rows == test.stretches[0].rows)?;
    let cause = format!(
        "has the same readings as {}, which is learned from, so the test flatters the model",
        same.log.path.display()
    );
    Some(test.log.error(cause).to_string())
}
