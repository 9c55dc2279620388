//! Works out what a scenario leaves out of an arm, from its size and weight: its limits, and its
//! rotors.

use std::collections::BTreeMap;

use mas_gp_core::model::{Arm, ArmJoint, GRAVITY, JointVector, Model};
use mas_gp_core::support::rounded;

use crate::design::scenario::{
    AgentSettings, OneOrEach, Overrides, ResolvedSettings, Scenario, Settings,
};

/// A motor is taken to give this multiple of what its joint must carry with the arm stretched out.
const STRENGTH: f64 = 2.5;
/// Wrists are built stronger than their own load asks: to this share of the largest joint's.
const WRIST_SHARE: f64 = 1.0 / 6.0;
/// A geared joint's rotor inertia per torque, in kg·m² per N·m. A Panda's is 0.005 to 0.017. The
/// guess is low, since the loop tolerates a joint five times as heavy as its model, but only one a
/// third as heavy.
const ROTOR_PER_TORQUE: f64 = 0.004;
/// The same for a slide, in kg per N.
const ROTOR_PER_FORCE: f64 = 0.01;
/// A joint that may turn faster than this, in rad/s, is taken to be geared less, in proportion.
const GEARED_SPEED: f64 = 3.0;
/// From this speed limit up, in rad/s, the URDF says nothing of the gearing.
const PLACEHOLDER_SPEED: f64 = 100.0;
/// How long the largest torque takes to build up, in s.
const RISE_TIME: f64 = 0.02;
/// The tracking error at which an arm stops, as a share of its length.
const ERROR_SHARE: f64 = 0.1;

/// What each motor is taken to give, in N·m or N. The URDF's effort alone is no measure, since many
/// give a large placeholder.
pub fn strength(arm: &Arm) -> JointVector {
    let efforts = arm.description.driven_links().map(|link| link.effort.unwrap_or(f64::INFINITY));
    (loads(arm) * STRENGTH).zip_map(&efforts.collect::<JointVector>(), f64::min)
}

/// 1 for a joint with a high gear ratio, and less for one whose speed limit suggests a low one.
pub fn gearing(arm: &Arm) -> JointVector {
    let gearing = |speed: Option<f64>| match speed {
        Some(speed) if speed < PLACEHOLDER_SPEED => (GEARED_SPEED / speed).min(1.0),
        _ => 1.0,
    };
    arm.description.driven_links().map(|link| gearing(link.speed)).collect()
}

/// Gives an arm each value that the settings of its agent leave open. They are rounded, since users
/// read them.
pub fn complete(arm: &mut Arm, agent: &ResolvedSettings) -> Result<(), String> {
    let safety = &agent.safety;
    let sizes_torque = safety.sizes_max_torque && safety.max_torque.is_none();
    let sizes_rotors = agent.plant.rotor_inertia.is_none();
    let is_massless = arm.dynamics.bodies.iter().all(|body| body.inertia.mass == 0.0);
    if is_massless && (sizes_torque || sizes_rotors) {
        return Err("the arm's links have no mass; give each an <inertial>".into());
    }

    let (strength, gearing) = (strength(arm), gearing(arm));
    for (k, (joint, body)) in arm.joints.iter_mut().zip(&mut arm.dynamics.bodies).enumerate() {
        if sizes_torque {
            joint.max_torque = joint.effort.min(rounded(strength[k], 3));
        }
        if sizes_rotors {
            let per_torque = if joint.is_prismatic { ROTOR_PER_FORCE } else { ROTOR_PER_TORQUE };
            body.rotor_inertia = rounded(per_torque * gearing[k] * strength[k], 2);
        }
        if joint.max_torque.is_infinite() {
            return Err(format!(
                "joint `{}` has no torque limit; give it <limit effort=...>, or set safety.max_torque",
                joint.name
            ));
        }
        if joint.effort.is_infinite() {
            joint.effort = joint.max_torque;
        }
    }
    let rate = rounded(arm.each(|joint| joint.max_torque).amax() / RISE_TIME, 2);
    let error = rounded(ERROR_SHARE * arm.length().max(0.1), 2);
    arm.max_torque_rate = safety.max_torque_rate.unwrap_or(rate);
    arm.max_tracking_error = safety.max_tracking_error.unwrap_or(error);
    Ok(())
}

/// The scenario with what was worked out for its arms written in, so that a run records it.
pub fn with_sized_keys(scenario: &Scenario, models: &[Model]) -> Scenario {
    let arms = Vec::from_iter(models.iter().filter_map(Model::arm));
    let mut settings = scenario.settings().clone();
    let Settings { plant, safety, agents, .. } = &mut settings;
    let mut keys = SizedKeys { arms: &arms, agents: &mut agents.0 };
    keys.write(
        &mut plant.rotor_inertia,
        |own| &mut own.rotor_inertia,
        |arm| OneOrEach::Each(arm.dynamics.bodies.iter().map(|body| body.rotor_inertia).collect()),
    );
    if safety.sizes_max_torque {
        keys.write(
            &mut safety.max_torque,
            |own| &mut own.max_torque,
            |arm| OneOrEach::Each(arm.each(|joint| joint.max_torque).to_vec()),
        );
    }
    keys.write(
        &mut safety.max_torque_rate,
        |own| &mut own.max_torque_rate,
        |arm| arm.max_torque_rate,
    );
    keys.write(
        &mut safety.max_tracking_error,
        |own| &mut own.max_tracking_error,
        |arm| arm.max_tracking_error,
    );
    scenario.with_settings(settings)
}

struct SizedKeys<'a> {
    arms: &'a [&'a Arm],
    agents: &'a mut BTreeMap<usize, AgentSettings>,
}

impl SizedKeys<'_> {
    /// Fills in a key that is left out: the shared one if the arms agree, or else each agent's own.
    fn write<T: PartialEq>(
        &mut self,
        shared: &mut Option<T>,
        own: fn(&mut Overrides) -> &mut Option<T>,
        value: fn(&Arm) -> T,
    ) {
        let Some(first) = self.arms.first().filter(|_| shared.is_none()) else { return };
        if self.arms.iter().all(|arm| value(arm) == value(first)) {
            *shared = Some(value(first));
        } else {
            for (number, arm) in (1..).zip(self.arms) {
                own(&mut self.agents.entry(number).or_default().overrides)
                    .get_or_insert(value(arm));
            }
        }
    }
}

/// The most that each joint would have to carry under gravity from any side, in N·m or N.
fn loads(arm: &Arm) -> JointVector {
    let (bodies, g) = (&arm.dynamics.bodies, GRAVITY.norm());
    let mut loads = JointVector::zeros(bodies.len());
    let (mut mass, mut moment, mut largest) = (0.0, 0.0, [0.0_f64; 2]);
    for (k, (body, joint)) in bodies.iter().zip(&arm.joints).enumerate().rev() {
        let inertia = &body.inertia;
        mass += inertia.mass;
        // A balanced body still takes torque to turn, so its radius of gyration counts as a lever.
        let gyration = (inertia.mass * inertia.rotational.trace() / 2.0).max(0.0).sqrt();
        moment += inertia.first_moment.norm().max(gyration);
        loads[k] = g * if joint.is_prismatic { mass } else { moment };
        let kind = usize::from(joint.is_prismatic);
        largest[kind] = largest[kind].max(loads[k]);
        let slide = joint.range.filter(|_| joint.is_prismatic);
        let travel = slide.map_or(0.0, |[lower, upper]| lower.abs().max(upper.abs()));
        moment += mass * (body.placement.translation.vector.norm() + travel);
    }
    let least =
        |joint: &ArmJoint| (WRIST_SHARE * largest[usize::from(joint.is_prismatic)]).max(1e-3);
    loads.zip_map(&arm.each(least), f64::max)
}
