//! Turns a log into stretches in which every row is whole, and follows closely on the one before.

use mas_gp_core::learning::JointLabeller;
use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::{Result, digits};
use serde::Serialize;

use super::signal::Signal;
use super::{JointLog, LogRow, LogUnits, jitter, name_joints};

/// No angle, torque or time in s comes near these.
const LARGEST_VALUE: f64 = 1e9;
const LATEST_TIME: f64 = 1e11;
/// A time that goes back by more than this many s was reset. Less is a message that came late.
const RESET: f64 = 0.1;
/// The gap that is put in at a reset, in s.
const PAUSE: f64 = 1.0;
/// In Hz. With fewer readings, a window has too few to give an acceleration.
const LEAST_RATE: f64 = 25.0;

/// In SI units, with unwrapped angles.
#[derive(Debug, Clone)]
pub struct Stretch {
    pub rows: Vec<LogRow>,
    /// The usual time between rows, in s.
    pub period: f64,
}

impl Stretch {
    pub fn duration(&self) -> f64 {
        self.rows.last().zip(self.rows.first()).map_or(0.0, |(last, first)| last.time - first.time)
    }
}

/// How regular a recording is.
#[derive(Debug, Clone, Serialize)]
pub struct LogTiming {
    /// The time that its stretches cover, in s.
    pub duration: f64,
    /// Of its slowest signal, in Hz.
    pub rate: f64,
    /// The breaks between its stretches, and their total length in s.
    pub gaps: usize,
    pub gap_duration: f64,
    /// The readings that were left out for a repeated stamp, or for a position far from both its
    /// neighbours.
    pub repeated_stamps: usize,
    pub outliers: usize,
    /// Whether jitter was taken out of the stamps.
    pub stamps_smoothed: bool,
}

pub fn stretches(log: &JointLog, arm: &Arm, units: &LogUnits) -> Result<(Vec<Stretch>, LogTiming)> {
    let times = rising_times(log, arm.joints.len());
    let (mut positions, mut efforts, mut outliers) = (Vec::new(), Vec::new(), Vec::new());
    let mut repeated_stamps = 0;
    for (index, joint) in arm.joints.iter().enumerate() {
        let [position, effort] = points(log, &times, index, units.factors(arm, index));
        let count = position.len();
        let position = Signal::new(position);
        repeated_stamps = repeated_stamps.max(count - position.points.len());
        outliers.extend(position.outliers(joint));
        positions.push(position);
        efforts.push(Signal::new(effort));
    }
    check_presence(log, arm, &positions, &efforts)?;
    let period = positions.iter().chain(&efforts).map(|signal| signal.period).fold(0.0, f64::max);
    if period.is_finite() && period * LEAST_RATE > 1.001 {
        return Err(log.error(format!(
            "has {} readings a second, and at least {LEAST_RATE} are needed; record the driver's \
             own joint states, not a slower copy",
            digits(period.recip(), 3)
        )));
    }

    // One joint that is far off discredits its whole message.
    outliers.sort_by(f64::total_cmp);
    outliers.dedup();
    for signal in positions.iter_mut().chain(&mut efforts) {
        signal
            .points
            .retain(|[time, _]| outliers.binary_search_by(|it| it.total_cmp(time)).is_err());
    }
    positions.iter_mut().zip(&arm.joints).for_each(|(signal, joint)| signal.unwrap_angles(joint));

    let mut stretches = merge(arm, &positions, &efforts);
    let stamps_smoothed = jitter::smooth_stamps(&mut stretches);
    let gap = |pair: &[Stretch]| pair[1].rows[0].time - pair[0].rows[0].time - pair[0].duration();
    let timing = LogTiming {
        duration: stretches.iter().map(Stretch::duration).sum(),
        rate: period.recip(),
        gaps: stretches.len().saturating_sub(1),
        gap_duration: stretches.windows(2).map(gap).fold(0.0, |sum, gap| sum + gap),
        repeated_stamps,
        outliers: outliers.len(),
        stamps_smoothed,
    };
    Ok((stretches, timing))
}

/// Each row's time since the first, going on after each reset of the clock. NaN if it has none.
fn rising_times(log: &JointLog, joints: usize) -> Vec<f64> {
    // By joint, since joints may have publishers of their own, with other delays.
    let mut newest = JointVector::from_fn(joints, |_| f64::NEG_INFINITY);
    let mut offset = None;
    let time_of = |row: &LogRow| {
        let named = (0..joints).filter(|&joint| row.effort[joint].is_finite());
        if row.time.is_nan() || row.time.abs() > LATEST_TIME {
            return f64::NAN;
        }
        let offset = offset.get_or_insert(-row.time);
        if named.clone().any(|joint| row.time + *offset < newest[joint] - RESET) {
            *offset = newest.iter().fold(0.0, |latest, it| it.max(latest)) + PAUSE - row.time;
        }
        named.for_each(|joint| newest[joint] = newest[joint].max(row.time + *offset));
        row.time + *offset
    };
    log.rows.iter().map(time_of).collect()
}

/// A joint's positions and its efforts, each times its factor.
fn points(log: &JointLog, times: &[f64], joint: usize, factors: [f64; 2]) -> [Vec<[f64; 2]>; 2] {
    let rows = log.rows.iter().zip(times).filter(|(_, time)| time.is_finite());
    let rows = rows.map(|(row, &time)| (time, [row.position[joint], row.effort[joint]]));
    let is_given = |value: &f64| value.abs() < LARGEST_VALUE;
    // Where efforts come with positions, a position without one is from another publisher.
    let with_effort = rows.clone().filter(|(_, [_, effort])| is_given(effort));
    let paired = with_effort.clone().filter(|(_, [position, _])| is_given(position)).count();
    let needs_both = paired > 0 && 10 * paired >= 9 * with_effort.count();
    let rows = rows.filter(|(_, values)| !needs_both || values.iter().all(is_given));
    [0, 1].map(|field| {
        let given = rows.clone().filter(|(_, values)| is_given(&values[field]));
        given.map(|(time, values)| [time, values[field] * factors[field]]).collect()
    })
}

fn check_presence(
    log: &JointLog,
    arm: &Arm,
    positions: &[Signal],
    efforts: &[Signal],
) -> Result<()> {
    let empty = |signals: &[Signal]| name_joints(arm, |joint| signals[joint].points.is_empty());
    let cause = match (empty(positions), empty(efforts)) {
        _ if log.rows.is_empty() => "has no row with a position or an effort".to_owned(),
        (Some(_), _) if log.rows.iter().all(|row| row.time.is_nan()) => "has no times".to_owned(),
        (Some(joints), _) => format!("has no position of {joints}"),
        (_, Some(joints)) => format!(
            "the effort of {joints} is missing: it is empty or NaN throughout. The driver must \
             report the torque, as ros2_control does with the state interface `effort`"
        ),
        (None, None) => return Ok(()),
    };
    Err(log.error(cause))
}

/// Reads all signals at the stamps of the densest position. Stretches that are shorter than a
/// window are left out.
fn merge(arm: &Arm, positions: &[Signal], efforts: &[Signal]) -> Vec<Stretch> {
    let Some(clock) = positions.iter().max_by_key(|signal| signal.points.len()) else {
        return Vec::new();
    };
    let at = |signals: &[Signal], time| signals.iter().map(|it| it.at(time)).collect::<Option<_>>();
    let rows = Vec::from_iter(clock.points.iter().filter_map(|&[time, _]| {
        Some(LogRow { time, position: at(positions, time)?, effort: at(efforts, time)? })
    }));
    let follows = |earlier: &LogRow, later: &LogRow| {
        let (dt, moved) = (later.time - earlier.time, later.position - earlier.position);
        let jumps = |joint: usize| positions[joint].is_jump(&arm.joints[joint], moved[joint], dt);
        dt <= clock.longest_step() && !(0..moved.len()).any(jumps)
    };
    (rows.chunk_by(follows).map(|rows| Stretch { rows: rows.to_vec(), period: clock.period }))
        .filter(|stretch| stretch.duration() > JointLabeller::WINDOW)
        .collect()
}
