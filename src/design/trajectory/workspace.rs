//! Checks, before a run, that the agents can follow their references.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use mas_gp_core::model::{Arm, ArmJoint, Chain, Curve, JointVector, Model, Motion, TaskSpace};
use mas_gp_core::safety::StoppingDistance;
use mas_gp_core::support::{Error, Result};

use super::posture::{near_singularity, next_posture};
use super::sweep::{self, COARSE_STEP, Reference};
use super::{Leader, clearance};
use crate::design::scenario::{Settings, ShorthandOr, Start};
use crate::design::{start_box, start_coordinates};

/// Fails if a start or a reference leaves the reach or the joint limits, or comes near a
/// singularity or another arm. Returns warnings for lesser problems, such as too much torque.
pub fn check_workspace(
    settings: &Settings,
    models: &[Model],
    leader: &Leader,
    formations: &[Curve],
) -> Result<Vec<String>> {
    let arms: Vec<&Arm> = models.iter().filter_map(Model::arm).collect();
    let (step, mut models) = (sweep::step(settings), models.to_vec());
    let mut checker = ReferenceChecker::new(settings, &models, step);
    sweep::sweep(settings, leader, formations, |time, references| {
        checker.check(time, &mut models, references)
    })?;

    let mut warnings = leader.warnings().to_vec();
    warnings.extend(checker.warnings.into_values());
    if step > COARSE_STEP && !arms.is_empty() {
        warnings.push(format!(
            "the references were checked only every {step:.1} s; a shorter duration checks finer"
        ));
    }
    let is_at_origin = |&index: &usize| {
        matches!(arms[index].task.space, TaskSpace::Tool(_)) && settings.agent(index).base.is_none()
    };
    if let [first, second, ..] = Vec::from_iter((0..arms.len()).filter(is_at_origin))[..] {
        let [first, second] = [first + 1, second + 1];
        warnings.push(format!(
            "arms {first} and {second} have no `base`, so both stand at the world's origin, and \
             their clearance is not checked; give each its place, as in agents.{second}.base.xyz"
        ));
    }
    if let (Some(_), Some((i, j))) = (&settings.leader.topic, checker.pairs.first()) {
        warnings.push(format!(
            "arms {} and {} can touch, and nothing keeps live goals from bringing them together",
            i + 1,
            j + 1
        ));
    }
    Ok(warnings)
}

/// Each kind is reported once, at its first occurrence.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum WarningKind {
    Domain,
    Jump,
    Degrees,
    Speed,
    Stopping,
    Torque,
    Start,
}

pub struct ReferenceChecker<'a> {
    settings: &'a Settings,
    /// From one time to the next, in s.
    step: f64,
    /// The arms that could touch.
    pairs: Vec<(usize, usize)>,
    time: f64,
    agent: usize,
    /// Per agent, at the previous time.
    angles: Vec<Option<JointVector>>,
    gain_signs: Vec<Option<f64>>,
    references: Vec<Reference>,
    warnings: BTreeMap<WarningKind, String>,
    /// Set by a kind of warning about the motion that first comes after `duration`. No simulation
    /// has shown what it does to the arms.
    unforeseen: Option<Error>,
}

impl<'a> ReferenceChecker<'a> {
    pub fn new(settings: &'a Settings, models: &[Model], step: f64) -> Self {
        let arms = Vec::from_iter(models.iter().filter_map(Model::arm));
        Self {
            settings,
            step,
            pairs: clearance::pairs_in_range(settings, &arms),
            time: 0.0,
            agent: 0,
            angles: vec![None; models.len()],
            gain_signs: vec![None; models.len()],
            references: Vec::new(),
            warnings: BTreeMap::new(),
            unforeseen: None,
        }
    }

    /// Checks all agents at one time. Call it for each step in turn, from 0 on.
    pub fn check(&mut self, time: f64, models: &mut [Model], all: &[Reference]) -> Result<()> {
        let mut skeletons = Vec::new();
        for (agent, (model, reference)) in models.iter_mut().zip(all).enumerate() {
            (self.time, self.agent) = (time, agent);
            self.check_domain(model, reference);
            self.check_smoothness(reference);
            match model {
                Model::Chain(chain) => self.check_chain(chain, reference)?,
                Model::Arm(arm) => {
                    let q = self.check_arm(arm, reference)?;
                    if !self.pairs.is_empty() {
                        skeletons.push(arm.skeleton(&q));
                    }
                }
            }
            if time == 0.0 {
                self.check_start(model, reference)?;
            }
        }
        all.clone_into(&mut self.references);
        self.pairs.iter().try_for_each(|&pair| self.check_clearance(pair, &skeletons))?;
        self.unforeseen.take().map_or(Ok(()), Err)
    }

    fn subject(&self) -> String {
        format!("at t = {:.2} s, agent {}'s reference", self.time, self.agent + 1)
    }

    fn error(&self, cause: String) -> Error {
        let key = match &self.settings.leader {
            leader if leader.waypoints.is_some() => "leader.waypoints",
            leader if leader.topic.is_some() => "leader.start",
            _ => "leader.path",
        };
        let offset =
            if self.settings.has_formation() { ". The reference includes `formation`" } else { "" };
        Error::key(key, format!("{} {cause}{offset}", self.subject()))
    }

    fn warn(&mut self, kind: WarningKind, describe: impl FnOnce() -> String) {
        if self.warnings.contains_key(&kind) {
            return;
        }
        if self.time > self.settings.duration + self.step / 2.0 && kind != WarningKind::Domain {
            self.unforeseen = self.unforeseen.take().or(Some(self.error(describe())));
        } else {
            self.warnings.insert(kind, format!("{} {}", self.subject(), describe()));
        }
    }

    fn check_domain(&mut self, model: &Model, reference: &Reference) {
        // No other learner has a bound that depends on it.
        if !self.settings.learning.has_stationary_gp() {
            return;
        }
        let domain = &self.settings.learning.domain;
        let mut entries = reference.state.iter().zip(domain).enumerate();
        let outside = entries.find(|(_, (value, [low, high]))| *value < low || *value > high);
        if let Some((k, (value, [low, high]))) = outside {
            self.warn(WarningKind::Domain, || {
                format!(
                    "leaves learning.domain, where the error bound holds: {} = {value:.3} is \
                     outside [{low}, {high}]",
                    model.state_names()[k]
                )
            });
        }
    }

    /// A jump in a formula does not show in its derivatives, so the leader's bound F_l misses it.
    fn check_smoothness(&mut self, now: &Reference) {
        let (step, leader) = (self.step, &self.settings.leader);
        let Some(before) = self.references.get(self.agent) else { return };
        if step <= COARSE_STEP && leader.path.is_some() && now.jumps_from(before, step) {
            self.warn(WarningKind::Jump, || {
                "jumps in its value or a derivative, or changes too fast to check; the \
                 certificate assumes that it is smooth"
                    .to_owned()
            });
        }
    }

    fn check_chain(&mut self, chain: &mut Chain, reference: &Reference) -> Result<()> {
        if !chain.has_finite_drift(&reference.state) {
            let cause = format!("{} lies where h is not finite", self.subject());
            return Err(Error::key("plant.drift", cause));
        }
        // A determinant that changes its sign has been zero in between.
        let sign = chain.gain_sign(&reference.state);
        if sign.is_none() || self.gain_signs[self.agent].is_some_and(|before| Some(before) != sign)
        {
            let cause = "passes where g is singular or not finite; it needs an inverse all along";
            return Err(Error::key("plant.input_gain", format!("{} {cause}", self.subject())));
        }
        self.gain_signs[self.agent] = sign;
        Ok(())
    }

    /// Returns the joint positions.
    fn check_arm(&mut self, arm: &Arm, reference: &Reference) -> Result<JointVector> {
        let (settings, step) = (self.settings, self.step);
        let (output, velocity) = JointVector::split(&reference.state);
        let previous = self.angles[self.agent].filter(|_| step <= COARSE_STEP);
        let q = next_posture(arm, output, previous, settings.safety.joint_margin);
        let q = q.map_err(|cause| self.error(cause))?;
        self.angles[self.agent] = Some(q);

        let motion = arm.joint_motion(q, &velocity, &reference.top);
        // The Jacobian misses how spare joints drift, and a peak between two samples.
        let mean_velocity = match (&arm.task.space, previous) {
            (TaskSpace::Tool(_), Some(previous)) => (q - previous) * step.recip(),
            _ => motion.velocity,
        };
        self.check_effort(arm, &motion, mean_velocity);
        self.check_stopping(arm, &motion);
        Ok(q)
    }

    fn check_stopping(&mut self, arm: &Arm, motion: &Motion) {
        if arm.joints.iter().all(|joint| joint.range.is_none()) {
            return;
        }
        let (safety, q, dq) = (&self.settings.safety, motion.position, motion.velocity);
        let stopping = StoppingDistance::at(safety, arm, &arm.at(&q));
        for (k, joint) in arm.joints.iter().enumerate() {
            let [lower, upper] = joint.range_within(safety.joint_margin);
            if !(lower..=upper).contains(&(q[k] + stopping.of(k, dq[k].abs()).copysign(dq[k]))) {
                self.warn(WarningKind::Stopping, || {
                    format!("nears a limit of `{}` so fast that the arm is stopped", joint.name)
                });
            }
        }
    }

    fn check_effort(&mut self, arm: &Arm, motion: &Motion, mean_velocity: JointVector) {
        let torques = arm.at(&motion.position).rnea(&motion.velocity, &motion.acceleration);
        for (k, joint) in arm.joints.iter().enumerate() {
            let (name, [position, effort]) = (&joint.name, joint.units());
            let speed = motion.velocity[k].abs().max(mean_velocity[k].abs());
            let torque = torques[k].abs();
            if speed > joint.max_speed {
                let (verb, limit) =
                    (if joint.is_prismatic { "moves" } else { "turns" }, joint.max_speed);
                self.warn(WarningKind::Speed, || {
                    format!("{verb} `{name}` at {speed:.2} {position}/s; above {limit} the arm is stopped")
                });
            }
            if torque > joint.max_torque {
                self.warn(WarningKind::Torque, || {
                    format!(
                        "takes {torque:.1} {effort} at `{name}`, which has {}",
                        joint.max_torque
                    )
                });
            }
        }
    }

    fn check_start(&mut self, model: &Model, reference: &Reference) -> Result<()> {
        let settings = self.settings;
        let start = start_coordinates(settings, self.agent, model, &reference.state)?;
        let Some(arm) = model.arm() else { return Ok(()) };
        // A joint without limits has none that would catch degrees.
        let is_wound = |(joint, angle): &(&ArmJoint, &f64)| {
            joint.range.is_none() && !joint.is_prismatic && angle.abs() > TAU
        };
        if let TaskSpace::Joints = arm.task.space
            && let Some((joint, angle)) = arm.task_joints().zip(&reference.state).find(is_wound)
        {
            self.warn(WarningKind::Degrees, || {
                format!("has `{}` at {angle:.1} rad, over a turn; is that in degrees?", joint.name)
            });
        }
        let warning = if settings.plant.start == ShorthandOr::Shorthand(Start::Random) {
            let ((key, ranges), outputs) = (start_box(settings, model)?, model.outputs());
            let corner = |bits: usize| {
                JointVector::from_fn(outputs, |k| ranges[k][bits >> (outputs - 1 - k) & 1])
            };
            (0..1 << outputs).map(corner).find(|corner| arm.starting_posture(corner).is_none()).map(
                |corner| {
                    format!("{key}: {}; random starts avoid that part", arm.describe_reach(&corner))
                },
            )
        } else {
            let (q, _) = JointVector::split(&start);
            (arm.singularity_angle(&q) < settings.safety.singularity_margin).then(|| {
                format!(
                    "plant.start[{}]: {}",
                    self.agent,
                    near_singularity(arm, &arm.task.output(&arm.at(&q)))
                )
            })
        };
        if let Some(warning) = warning {
            self.warnings.entry(WarningKind::Start).or_insert(warning);
        }
        Ok(())
    }

    fn check_clearance(&self, (i, j): (usize, usize), arms: &[clearance::Skeleton]) -> Result<()> {
        let (distance, wanted) =
            (clearance::distance(&arms[i], &arms[j]), self.settings.safety.clearance);
        if distance >= wanted {
            return Ok(());
        }
        let (time, i, j) = (self.time, i + 1, j + 1);
        let cause = format!(
            "at t = {time:.2} s, the links of arms {i} and {j} come within {distance:.3} m, \
             and safety.clearance is {wanted} m; move a base, or widen the formation"
        );
        Err(Error::key(format!("agents.{i}.base"), cause))
    }
}
