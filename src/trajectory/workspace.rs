//! Checks, before a run, that the agents can follow their references.

use std::collections::BTreeMap;

use nalgebra::Vector2;

use super::sweep::{self, Reference};
use super::{Formation, Leader, clearance};
use crate::model::{Arm, Chain, Model, start_box, start_coordinates};
use crate::scenario::{Settings, ShorthandOr, Start};
use crate::support::{Error, Result};

/// A sweep with steps longer than this many s may miss a brief excursion, or a whole turn.
const COARSE_STEP: f64 = 0.1;

/// Fails if a start or a reference leaves the reach or the joint limits, or comes near a
/// singularity or another arm. Returns warnings for lesser problems, such as too much torque.
pub fn check_workspace(
    settings: &Settings,
    models: &[Model],
    leader: &Leader,
    formations: &[Formation],
) -> Result<Vec<String>> {
    let arms: Vec<&Arm> = models.iter().filter_map(Model::arm).collect();
    let pairs = clearance::pairs_in_range(settings, &arms);
    let mut skeletons = Vec::new();
    let mut models = models.to_vec();
    let mut checker = ReferenceChecker {
        settings,
        time: 0.0,
        agent: 0,
        angles: vec![None; models.len()],
        gain_signs: vec![None; models.len()],
        references: Vec::new(),
        warnings: BTreeMap::new(),
    };
    sweep::sweep(settings, leader, formations, |time, references| {
        skeletons.clear();
        for (agent, (model, reference)) in models.iter_mut().zip(references).enumerate() {
            (checker.time, checker.agent) = (time, agent);
            checker.check_domain(model, reference);
            checker.check_smoothness(reference);
            match model {
                Model::Chain(chain) => checker.check_chain(chain, reference)?,
                Model::Arm(arm) => {
                    let q = checker.check_posture(arm, reference)?;
                    if !pairs.is_empty() {
                        skeletons.push(arm.skeleton(q));
                    }
                    checker.check_effort(arm, q, reference);
                }
            }
            if time == 0.0 {
                checker.check_start(model, reference)?;
            }
        }
        references.clone_into(&mut checker.references);
        pairs.iter().try_for_each(|&pair| checker.check_clearance(pair, &skeletons))
    })?;

    let mut warnings = leader.warnings().to_vec();
    warnings.extend(checker.warnings.into_values());
    let step = sweep::step(settings);
    if step > COARSE_STEP && !arms.is_empty() {
        warnings.push(format!(
            "the references were checked only every {step:.1} s; a shorter duration checks finer"
        ));
    }
    if let (Some(_), Some((i, j))) = (&settings.leader.topic, pairs.first()) {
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
    Speed,
    Torque,
    Start,
}

struct ReferenceChecker<'a> {
    settings: &'a Settings,
    time: f64,
    agent: usize,
    /// Per agent, at the previous time.
    angles: Vec<Option<Vector2<f64>>>,
    gain_signs: Vec<Option<f64>>,
    references: Vec<Reference>,
    warnings: BTreeMap<WarningKind, String>,
}

impl ReferenceChecker<'_> {
    fn subject(&self) -> String {
        format!("at t = {:.2} s, agent {}'s reference", self.time, self.agent + 1)
    }

    fn error(&self, cause: String) -> Error {
        let key = match &self.settings.leader {
            leader if leader.waypoints.is_some() => "leader.waypoints",
            leader if leader.topic.is_some() => "leader.start",
            _ => "leader.path",
        };
        let offset = if self.settings.formation.is_empty() {
            ""
        } else {
            ". The reference includes `formation`"
        };
        Error::key(key, format!("{} {cause}{offset}", self.subject()))
    }

    fn warn(&mut self, kind: WarningKind, describe: impl FnOnce() -> String) {
        if !self.warnings.contains_key(&kind) {
            self.warnings.insert(kind, format!("{} {}", self.subject(), describe()));
        }
    }

    fn check_domain(&mut self, model: &Model, reference: &Reference) {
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
        let (step, leader) = (sweep::step(self.settings), &self.settings.leader);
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

    /// Returns the joint angles, unwrapped over time so that whole turns count against the limits.
    fn check_posture(&mut self, arm: &Arm, reference: &Reference) -> Result<Vector2<f64>> {
        let safety = &self.settings.safety;
        let (tip, _) = Arm::split(&reference.state);
        let previous =
            self.angles[self.agent].filter(|_| sweep::step(self.settings) <= COARSE_STEP);
        let q = previous.map_or_else(|| arm.starting_angles(tip), |near| arm.inverse(tip, near));
        let q = q.ok_or_else(|| self.error(arm.describe_reach(tip)))?;
        if arm.singularity_angle(q) < safety.singularity_margin {
            return Err(self.error(near_singularity(arm, tip, safety.singularity_margin)));
        }
        if let Some(cause) = arm.describe_limit_violation(q, safety.joint_margin) {
            return Err(self.error(format!(
                "is beyond a joint limit: {cause} (with safety.joint_margin); move it, or try the \
                 other plant.elbow"
            )));
        }
        // With equal links the inner singularity is a single point, which the reference can cross
        // between two samples. So also check the point of the chord that is nearest to the
        // shoulder.
        if let Some(previous) = previous {
            let (from, chord) = (arm.tip(previous), tip - arm.tip(previous));
            let share = (arm.base - from).dot(&chord) / chord.norm_squared();
            let nearest = from + chord * share;
            let is_clear = |q| arm.singularity_angle(q) >= safety.singularity_margin;
            if (0.0..1.0).contains(&share) && !arm.inverse(nearest, q).is_some_and(is_clear) {
                return Err(self.error(near_singularity(arm, nearest, safety.singularity_margin)));
            }
        }
        self.angles[self.agent] = Some(q);
        Ok(q)
    }

    fn check_effort(&mut self, arm: &Arm, q: Vector2<f64>, reference: &Reference) {
        let (posture, (_, velocity)) = (arm.at(q), Arm::split(&reference.state));
        let dq = posture.jacobian().try_inverse().unwrap_or_default() * velocity;
        let torque = posture.torque_for(dq, Vector2::from_column_slice(&reference.top));
        let safety = &self.settings.safety;
        for (k, limit) in arm.limits.iter().enumerate() {
            let speeds = limit.velocity.into_iter().chain(safety.max_joint_speed);
            let top_speed = speeds.fold(f64::INFINITY, f64::min);
            if dq[k].abs() > top_speed {
                self.warn(WarningKind::Speed, || {
                    let (name, speed) = (&arm.joint_names[k], dq[k].abs());
                    format!(
                        "turns `{name}` at {speed:.2} rad/s; above {top_speed} the arm is stopped"
                    )
                });
            }
            if torque[k].abs() > limit.effort {
                self.warn(WarningKind::Torque, || {
                    let (name, torque) = (&arm.joint_names[k], torque[k].abs());
                    format!("takes {torque:.1} N·m at `{name}`, which has {}", limit.effort)
                });
            }
        }
    }

    fn check_start(&mut self, model: &Model, reference: &Reference) -> Result<()> {
        let settings = self.settings;
        let start = start_coordinates(settings, self.agent, model, &reference.state)?;
        let Some(arm) = model.arm() else { return Ok(()) };
        let warning = if settings.plant.start == ShorthandOr::Shorthand(Start::Random) {
            let (key, ranges) = start_box(settings, model)?;
            let mut corners = ranges[0].iter().flat_map(|&x| ranges[1].map(|y| Vector2::new(x, y)));
            corners.find(|&corner| arm.starting_angles(corner).is_none()).map(|corner| {
                format!("{key}: {}; random starts avoid that part", arm.describe_reach(corner))
            })
        } else {
            let (q, margin) = (Arm::split(&start).0, settings.safety.singularity_margin);
            let cause = near_singularity(arm, arm.tip(q), margin);
            (arm.singularity_angle(q) < margin)
                .then(|| format!("plant.start[{}]: {cause}", self.agent))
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

fn near_singularity(arm: &Arm, tip: Vector2<f64>, margin: f64) -> String {
    let (least, most) = (arm.distance_at(std::f64::consts::PI - margin), arm.distance_at(margin));
    format!(
        "({:.3}, {:.3}) is near a singularity: it lies {:.3} m from the shoulder, and \
         safety.singularity_margin leaves a reach of {least:.3} to {most:.3} m",
        tip.x,
        tip.y,
        (tip - arm.base).norm()
    )
}
