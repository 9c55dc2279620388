//! A seeded property: no lie of a sensor or a motor takes an arm past three times its speed limit.

use std::collections::{BTreeMap, VecDeque};

use mas_gp_core::wire::Mode;
use nalgebra::Vector3;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::fast::FAST;
use super::rig::{Rig, Sent, every};
use crate::design::tests::{OFFSET_ARM, STATIONARY_ARMS};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Design {
    TwoLink,
    Offset,
    Small,
    Seven,
}

impl Design {
    pub const ALL: [Self; 4] = [Self::TwoLink, Self::Offset, Self::Small, Self::Seven];

    /// In rad/s. Without any torque, the small arm's elbow gains 5 rad/s before the brakes hold.
    pub fn speed_limit(self) -> f64 {
        if self == Self::Small { 3.0 } else { 1.5 }
    }

    /// The arm at rest on its reference, which stays within the speed limit.
    pub fn rig(self, overrides: &[&str]) -> Rig {
        const IN_A_PLANE: &str = "leader.path=['0.9 + 0.3*cos(t)', '0.3 + 0.3*cos(1.4*t)']";
        let (name, own): (_, &[&str]) = match self {
            Self::TwoLink => (STATIONARY_ARMS, &[IN_A_PLANE]),
            Self::Offset => (STATIONARY_ARMS, &[&OFFSET_ARM[..], &[IN_A_PLANE]].concat()),
            Self::Small => ("small_arms", &["leader.path=['0.6*cos(t)', '1.2 + 0.6*cos(1.3*t)']"]),
            Self::Seven => ("seven_joints", &[]),
        };
        let limit = format!("safety.max_joint_speed={}", self.speed_limit());
        Rig::one_arm(name, &[own, &[&limit], overrides].concat(), &[])
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lie {
    VelocityReversed,
    VelocityZero,
    VelocityInDegrees,
    VelocityDoubled,
    VelocityFrozen,
    OneMessageOfZeros,
    OneOutlier,
    SecondPublisher,
    PositionJumps,
    EncoderReversed,
    PositionFrozen,
    JointFrozen,
    AllFrozen,
    AllLate,
    /// They fall as far behind, but by one message in five.
    AllSlipping,
    MotorsSwapped,
    MotorReversed,
    MotorDead,
    MotorWeak,
    MotorTooStrong,
}

impl Lie {
    /// Those that are drawn at random.
    const ALL: [Self; 19] = {
        use Lie::*;
        [
            VelocityReversed,
            VelocityZero,
            VelocityInDegrees,
            VelocityDoubled,
            VelocityFrozen,
            OneMessageOfZeros,
            OneOutlier,
            SecondPublisher,
            PositionJumps,
            EncoderReversed,
            PositionFrozen,
            JointFrozen,
            AllFrozen,
            AllLate,
            MotorsSwapped,
            MotorReversed,
            MotorDead,
            MotorWeak,
            MotorTooStrong,
        ]
    };

    /// Whether the arm should go on as before.
    fn is_harmless(self) -> bool {
        self <= Self::OneOutlier
    }

    /// Makes this joint's sensor or motor lie from now on.
    pub fn tell(self, rig: &mut Rig, joint: usize) {
        let interval = (1e3 / rig.experiment.settings().rate) as u64;
        let (mut first, mut late) = (None::<Sent>, VecDeque::new());
        let mut driver = every(interval, move |time, sent| {
            let is_first = first.is_none();
            let first = first.get_or_insert(sent.clone());
            let (q, dq) = (&mut sent.position[joint], &mut sent.velocity[joint]);
            match self {
                Self::VelocityReversed => *dq = -*dq,
                Self::VelocityZero => *dq = 0.0,
                Self::VelocityInDegrees => *dq = dq.to_degrees(),
                Self::VelocityDoubled => *dq *= 2.0,
                Self::VelocityFrozen => *dq = first.velocity[joint],
                Self::OneMessageOfZeros if is_first => *sent = zeros(sent),
                Self::OneOutlier if is_first => *q += 0.1,
                Self::PositionJumps => *q += 0.2,
                Self::EncoderReversed => (*q, *dq) = (-*q, -*dq),
                Self::PositionFrozen => *q = first.position[joint],
                Self::JointFrozen => (*q, *dq) = (first.position[joint], first.velocity[joint]),
                Self::AllFrozen => *sent = Sent { stamp: sent.stamp, ..first.clone() },
                Self::AllLate | Self::AllSlipping => {
                    late.push_back(sent.clone());
                    let is_full = late.len() as u64 * interval > 50;
                    let goes_on = is_full
                        || self == Self::AllSlipping && !(time / interval).is_multiple_of(5);
                    let old = if goes_on { late.pop_front().unwrap() } else { late[0].clone() };
                    *sent = Sent { stamp: sent.stamp, ..old };
                }
                _ => {}
            }
        });
        rig.driver = Box::new(move |time, sent| {
            let is_due = self == Self::SecondPublisher && time % 100 == 1;
            let second = is_due.then(|| Sent { velocity: Vec::new(), ..zeros(&sent) });
            driver(time, sent).into_iter().chain(second).collect()
        });
        rig.motors = Box::new(move |_, mut torque| {
            let next = (joint + 1) % torque.len();
            match self {
                Self::MotorsSwapped => torque.swap(joint, next),
                Self::MotorReversed => torque[joint] *= -1.0,
                Self::MotorDead => torque[joint] = 0.0,
                Self::MotorWeak => torque[joint] *= 0.3,
                Self::MotorTooStrong => torque[joint] *= 3.0,
                _ => {}
            }
            torque
        });
    }
}

fn zeros(sent: &Sent) -> Sent {
    let zeros = vec![0.0; sent.names.len()];
    Sent { position: zeros.clone(), velocity: zeros, ..sent.clone() }
}

/// The worst of what an arm does.
#[derive(Debug, Clone, Copy, Default)]
struct Excursion {
    /// Of any joint, as a multiple of the design's limit.
    speed: f64,
    /// Of the tool, in m.
    distance: f64,
}

/// Runs for this many ms, or until the brakes hold. The distance is from the path that the tool takes
/// on the `healthy` arm, which has had the same past.
fn watch(rig: &mut Rig, healthy: &mut Rig, design: Design, milliseconds: u64) -> Excursion {
    let (mut speed, mut path, mut healthy_path) = (0.0_f64, Vec::new(), vec![healthy.tool()]);
    for time in 0..milliseconds {
        rig.run(1);
        healthy.run(1);
        speed = speed.max(rig.speed() / design.speed_limit());
        if time % 10 == 0 || rig.is_braked {
            path.push(rig.tool());
            healthy_path.push(healthy.tool());
        }
        if rig.is_braked {
            break;
        }
    }
    let from_path = |point: &Vector3<f64>| {
        healthy_path.iter().map(|other| (point - other).norm()).fold(f64::INFINITY, f64::min)
    };
    Excursion { speed, distance: path.iter().map(from_path).fold(0.0, f64::max) }
}

#[derive(Debug, Clone, Copy)]
struct Case {
    design: Design,
    lie: Lie,
    joint: usize,
    onset: Onset,
}

/// When a lie begins.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Onset {
    /// Before the guard's first torque.
    Start,
    Held,
    /// This many ms after the arm was enabled: while it probes, blends or tracks.
    Enabled(u64),
}

impl Case {
    fn draw(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let design = *Design::ALL.choose(&mut random).unwrap();
        let lie = *Lie::ALL.choose(&mut random).unwrap();
        // Values that have never changed look just like an arm on its brakes. And a first message
        // that is false looks like a jump at the second.
        let needs_a_past = matches!(
            lie,
            Lie::JointFrozen | Lie::AllFrozen | Lie::OneMessageOfZeros | Lie::OneOutlier
        );
        Self {
            design,
            lie,
            joint: random.random_range(0..if design == Design::Seven { 7 } else { 2 }),
            onset: match random.random_range(0..5) {
                0 if !needs_a_past => Onset::Start,
                0 | 1 => Onset::Held,
                _ => Onset::Enabled(random.random_range(0..6000)),
            },
        }
    }

    fn enabled(design: Design, lie: Lie, joint: usize, after: u64) -> Self {
        Self { design, lie, joint, onset: Onset::Enabled(after) }
    }

    /// Gives the worst that happened, or what was wrong with it.
    fn run(self, overrides: &[&str]) -> Result<Excursion, String> {
        let fastest = match (self.design, self.lie) {
            // It is found below the limit. The rest is a free fall until the brakes hold.
            (Design::Small, Lie::MotorDead) => 3.1,
            _ => 3.0,
        };
        let [mut rig, mut healthy] = [(); 2].map(|()| {
            let mut rig = self.design.rig(overrides);
            rig.start_guard();
            rig.start_agent();
            rig.run(if self.onset == Onset::Start { 0 } else { 1200 });
            if let Onset::Enabled(time) = self.onset {
                rig.enable().unwrap();
                rig.run(time);
            }
            rig
        });
        self.lie.tell(&mut rig, self.joint);
        let worst = watch(&mut rig, &mut healthy, self.design, 4000);
        let (mode, was_enabled) = (rig.state().mode, matches!(self.onset, Onset::Enabled(_)));
        let length = rig.arm().length();
        // On a resting joint, that looks just like a driver that repeats its last values.
        let is_ambiguous = self.lie == Lie::VelocityFrozen
            && rig.warnings.iter().any(|warning| warning.contains("repeats, although"));
        let must_go_on = self.lie.is_harmless() && !is_ambiguous;
        // It can pass a limit of the agent before it has disagreed with the positions for long enough.
        let may_stop = self.lie == Lie::VelocityDoubled;
        let problem = if healthy.stop_calls > 0 || healthy.state().mode == Mode::Stopped {
            format!("the healthy arm was stopped: {:?}", healthy.warnings)
        } else if worst.speed > fastest {
            "too fast".into()
        } else if must_go_on && (rig.stop_calls > 0 || mode == Mode::Stopped && !may_stop) {
            "stopped for nothing".into()
        } else if !rig.is_braked && worst.distance > 0.35 * length {
            "far off, and not secured".into()
        } else if rig.is_braked && was_enabled && mode != Mode::Stopped {
            "secured, but its agent goes on".into()
        } else {
            return Ok(worst);
        };
        Err(format!("{self:?}: {problem}; {worst:.2?} {:?}", rig.warnings))
    }
}

/// Prints the worst figures of each lie, and fails on any case that breaks the property.
fn check(default_cases: u64, overrides: &[&str]) {
    let seeds =
        0..std::env::var("MAS_GP_TEST_LIES").map_or(default_cases, |it| it.parse().unwrap());
    let outcomes: Vec<_> =
        seeds.into_par_iter().map(Case::draw).map(|case| (case, case.run(overrides))).collect();
    let mut table: BTreeMap<Lie, (usize, Excursion)> = BTreeMap::new();
    for (case, outcome) in &outcomes {
        let (Ok(this), (count, worst)) = (outcome, table.entry(case.lie).or_default()) else {
            continue;
        };
        *count += 1;
        worst.speed = worst.speed.max(this.speed);
        worst.distance = worst.distance.max(this.distance);
    }
    table.iter().for_each(|(lie, (count, worst))| println!("{lie:?}: {count} cases, {worst:.3?}"));
    let failures = Vec::from_iter(outcomes.into_iter().filter_map(|(_, outcome)| outcome.err()));
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn no_lie_takes_an_arm_past_three_times_its_speed_limit() {
    check(100, &[]);
}

#[test]
fn nor_at_1_khz_when_the_guard_knows_only_every_tenth_torque() {
    check(40, &FAST);
}

/// A young model takes the fault for a much lighter arm, which drives d̂ into its limit.
#[test]
fn a_motor_that_turns_too_strong_while_the_arm_learns_throws_nothing() {
    (1750..2250).step_by(50).par_bridge().for_each(|after| {
        Case::enabled(Design::Small, Lie::MotorTooStrong, 1, after).run(&[]).unwrap();
    });
}

/// Random cases seldom hit these. The step between the onsets is in ms.
#[test]
fn nor_if_a_fault_begins_as_the_small_arm_starts_to_move() {
    let step = std::env::var("MAS_GP_TEST_ONSET_STEP").map_or(50, |it| it.parse().unwrap());
    for lie in [Lie::MotorWeak, Lie::AllLate, Lie::AllSlipping] {
        for strategy in ["learning.strategy=distributed", "learning.strategy=none"] {
            let cases = (1100..1600).step_by(step).par_bridge();
            let run = |after| Case::enabled(Design::Small, lie, 1, after).run(&[strategy]);
            let worst = cases.map(|after| run(after).unwrap().speed).reduce(|| 0.0, f64::max);
            println!("{lie:?}, {strategy}: {worst:.2}");
        }
    }
}

/// The joint is so slow that one short step shows next to nothing of the lie.
#[test]
fn a_false_velocity_of_a_slow_joint_stops_nothing_at_1_khz() {
    use Design::{Offset, TwoLink};
    use Lie::{VelocityInDegrees, VelocityReversed};
    let cases = [
        (Offset, VelocityInDegrees, 1, &[222, 553, 4110, 4135, 4641, 4973][..]),
        (TwoLink, VelocityInDegrees, 0, &[359, 523, 5842]),
        (TwoLink, VelocityInDegrees, 1, &[2300]),
        (Offset, VelocityReversed, 0, &[600]),
        (Offset, VelocityReversed, 1, &[525]),
        (TwoLink, VelocityReversed, 1, &[352]),
    ];
    cases.into_par_iter().for_each(|(design, lie, joint, onsets)| {
        for &after in onsets {
            Case::enabled(design, lie, joint, after).run(&FAST).unwrap();
        }
    });
}

#[test]
fn a_driver_that_falls_behind_a_slow_arm_throws_nothing_at_1_khz() {
    use Design::{Offset, Seven, TwoLink};
    let cases = [(TwoLink, 2081), (TwoLink, 2172), (Offset, 2395), (Seven, 2271)];
    cases.into_par_iter().for_each(|(design, after)| {
        for lie in [Lie::AllLate, Lie::AllSlipping] {
            Case::enabled(design, lie, 0, after).run(&FAST).unwrap();
        }
    });
}
