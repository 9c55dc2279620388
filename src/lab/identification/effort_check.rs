//! Whether a recorded effort is the joint's torque in N·m, judged by the URDF. That may be a poor
//! guess, so a recording is refused only if it is far off, and a doubt is a warning.

use mas_gp_core::learning::PhysicalKernel;
use mas_gp_core::model::Arm;
use mas_gp_core::support::{digits, median};

use super::gain_fit::GainFit;
use super::name_joints;
use super::training::{WindowMeans, rms};

/// The factors between an effort and the URDF's torque that are doubtful if all joints are off by
/// them, or if any is; and that are refused if all are, or all that swing too.
const DOUBTFUL_FOR_ALL: f64 = 1.6;
const DOUBTFUL: f64 = 2.5;
const REFUSED: f64 = 4.0;
const REFUSED_IN_A_SWING: f64 = 12.0;
/// An RMS effort of this many times the URDF's limit is refused.
const BEYOND_LIMIT: f64 = 3.0;

const REMEDY: &str = "--effort-scale gives the factor to N·m, and 1 says that the effort is right";

pub enum EffortVerdict {
    Plausible,
    Doubtful(String),
    Refused(String),
}

/// A joint, and how many times the URDF's torque its effort is.
type JointFactor = (usize, f64);

/// `windows` must not be empty.
pub fn check(arm: &Arm, kernel: &PhysicalKernel, windows: &[WindowMeans]) -> EffortVerdict {
    let fits = GainFit::of_loaded_joints(arm, kernel, windows);
    let clear = || fits.iter().filter(|fit| fit.is_clear);
    let gains = Vec::from_iter(clear().map(|fit| (fit.joint, fit.gain)));
    let firm = Vec::from_iter(clear().filter(|fit| !fit.swings).map(|fit| (fit.joint, fit.gain)));
    let sizes = Vec::from_iter(fits.iter().map(|fit| (fit.joint, fit.size)));
    let effort = rms(windows, |window| window.effort);
    let is_beyond_limit = |joint: usize| effort[joint] > BEYOND_LIMIT * arm.joints[joint].effort;
    let is_reversed = |fit: &&GainFit| fit.gain < -1.0 / REFUSED;
    let reversed =
        name_joints(arm, |joint| clear().filter(is_reversed).any(|fit| fit.joint == joint));

    if are_all_off(&firm, REFUSED) || are_all_off(&gains, REFUSED_IN_A_SWING) {
        EffortVerdict::Refused(other_unit(arm, &gains))
    } else if let Some(joints) = name_joints(arm, is_beyond_limit) {
        EffortVerdict::Refused(format!(
            "the effort of {joints} is several times the URDF's limit, so it is probably in another \
             unit, such as mN·m, per cent or a drive's counts. {REMEDY}"
        ))
    } else if let Some(joints) = reversed {
        let cause = format!(
            "the effort of {joints} runs against the torque that the URDF needs for this motion: \
             its sign is reversed, or the joint's axis or zero is not the URDF's. {REMEDY}"
        );
        let are_all_reversed = !firm.is_empty() && clear().all(|fit| is_reversed(&fit));
        match are_all_reversed
            || clear().filter(is_reversed).any(|fit| fit.is_driving && !fit.swings)
        {
            true => EffortVerdict::Refused(cause),
            false => EffortVerdict::Doubtful(cause),
        }
    } else if are_all_off(&firm, DOUBTFUL_FOR_ALL)
        || gains.iter().any(|&(_, gain)| !is_within(gain, DOUBTFUL))
        || is_per_cent(arm, &gains)
    {
        EffortVerdict::Doubtful(other_unit(arm, &gains))
    } else if are_all_off(&sizes, REFUSED) && gains.is_empty() {
        EffortVerdict::Doubtful(other_unit(arm, &sizes))
    } else {
        EffortVerdict::Plausible
    }
}

fn is_within(factor: f64, bound: f64) -> bool {
    (1.0 / bound..bound).contains(&factor.abs())
}

/// Whether there are any, and all are too large, or all too small.
fn are_all_off(factors: &[JointFactor], bound: f64) -> bool {
    let sizes = factors.iter().map(|(_, factor)| factor.abs());
    !factors.is_empty()
        && (sizes.clone().all(|it| it > bound) || sizes.clone().all(|it| it < 1.0 / bound))
}

/// Whether the factors are those of an effort in per cent of each joint's limit, and not near 1.
fn is_per_cent(arm: &Arm, factors: &[JointFactor]) -> bool {
    let of_limit = |&(joint, factor): &JointFactor| factor * arm.joints[joint].effort / 100.0;
    factors.iter().all(|it| is_within(of_limit(it), DOUBTFUL_FOR_ALL))
        && !factors.iter().all(|&(_, factor)| is_within(factor, DOUBTFUL_FOR_ALL))
}

fn other_unit(arm: &Arm, factors: &[JointFactor]) -> String {
    let each = factors.iter().map(|&(joint, factor)| {
        format!("{} times that at `{}`", digits(factor, 2), arm.joints[joint].name)
    });
    let typical = median(factors.iter().map(|(_, factor)| factor.abs())).unwrap_or(1.0);
    let unit = match typical {
        _ if is_per_cent(arm, factors) => "per cent of the limit",
        300.0.. => "mN·m or mA",
        _ => "amperes",
    };
    let gravity = match typical < 1.0 / DOUBTFUL_FOR_ALL && !arm.is_gravity_compensated() {
        true => ", or the driver compensates gravity (see plant.gravity_compensated)",
        false => "",
    };
    format!(
        "the effort does not match the torque that the URDF needs for this motion: it is {}. It may \
         be in another unit than N·m, such as {unit}; or else the URDF's masses or \
         plant.rotor_inertia are far off{gravity}. {REMEDY}",
        Vec::from_iter(each).join(", ")
    )
}
