//! A simulated arm as it really is, which its agent does not know.

use mas_gp_core::model::{Arm, GRAVITY, JointVector, Posture, RigidBodyModel};
use mas_gp_core::support::{Error, Result};

use crate::design::scenario::{Files, Friction, OneOrEach, Payload, Settings};
use crate::lab::record::true_arm;

/// The most integration steps that friction may ask for in one tick.
const MAX_STEPS: f64 = 1000.0;

/// The links of `plant.true_urdf`, with friction τ_f and a point mass at the tool:
///
/// ```text
/// M(q) q̈ + n(q, q̇) = u + τ_g(q) − τ_f(q̇)
/// ```
///
/// τ_g is zero, unless the driver compensates gravity. It then is the weight of the agent's model,
/// since the driver knows no more of the payload and the true masses than the agent does.
#[derive(Clone)]
pub struct TrueArm {
    /// Without its payload, and under gravity.
    pub arm: Arm,
    pub friction: Vec<JointFriction>,
    /// The payload, and the arm with it.
    pub payload: Option<(Payload, RigidBodyModel)>,
    compensated: Option<RigidBodyModel>,
    /// Whether it is just what its agent's model says.
    pub is_as_modelled: bool,
    /// How many RK4 steps keep a tick stable.
    pub steps_per_tick: usize,
    /// A torque from outside, such as a push.
    #[cfg(test)]
    pub external: Option<JointVector>,
}

/// `τ_f = viscous q̇ + coulomb tanh(q̇ / smoothing)`: the scenario's and the URDF's together.
#[derive(Debug, Clone, Copy)]
pub struct JointFriction {
    pub viscous: f64,
    pub coulomb: f64,
    smoothing: f64,
}

impl TrueArm {
    pub fn new(settings: &Settings, files: &Files, index: usize, model: &Arm) -> Result<Self> {
        let agent = settings.for_agent(index);
        let other = true_arm(settings, files, index, model)?;
        let has_same_links = other.is_none();
        let mut arm = other.unwrap_or_else(|| model.clone());
        arm.dynamics.gravity = GRAVITY;

        let friction_key = agent.key("plant.friction");
        let given = agent.plant.friction.clone().unwrap_or_default();
        let friction = friction_of(given, &friction_key, &arm)?;
        let steps = stable_steps(&arm.dynamics, &friction, settings.period());
        if steps > MAX_STEPS {
            let cause = format!(
                "is too stiff to simulate on this arm: a tick would take {steps:.0} steps (the \
                 limit is {MAX_STEPS}); lower it, raise its `smoothing`, or give plant.rotor_inertia"
            );
            return Err(Error::key(friction_key, cause));
        }

        let payload = agent.plant.payload.filter(|payload| payload.mass > 0.0);
        let has_friction = friction.iter().any(|joint| joint.viscous + joint.coulomb > 0.0);
        let is_compensated = model.is_gravity_compensated();
        Ok(Self {
            is_as_modelled: has_same_links && payload.is_none() && !has_friction,
            payload: payload.map(|payload| (payload, arm.dynamics.with_payload(payload.mass))),
            compensated: is_compensated
                .then(|| RigidBodyModel { gravity: GRAVITY, ..model.dynamics.clone() }),
            steps_per_tick: steps as usize,
            #[cfg(test)]
            external: None,
            friction,
            arm,
        })
    }

    /// The arm at q, as it is `time` s into the run.
    pub fn at(&self, time: f64, q: &[f64]) -> Posture<'_> {
        match &self.payload {
            // The slack lets a payload come at the same tick however that tick's time was rounded.
            Some((payload, loaded)) if time >= payload.at - 1e-9 => loaded.at(q),
            _ => self.arm.at(q),
        }
    }

    /// q̈ under the command u.
    pub fn acceleration(&self, posture: &Posture, dq: &[f64], command: &[f64]) -> JointVector {
        posture.forward_dynamics(dq, &(JointVector::of(command) + self.uncommanded(&posture.q, dq)))
    }

    /// The command u that gives this q̈.
    pub fn command_for(&self, posture: &Posture, dq: &[f64], ddq: &[f64]) -> JointVector {
        posture.rnea(dq, ddq) - self.uncommanded(&posture.q, dq)
    }

    /// Gives it other rotors than its agent was told of.
    #[cfg(test)]
    pub fn set_rotors(&mut self, inertias: &[f64], period: f64) {
        let loaded = self.payload.as_mut().map(|(_, loaded)| loaded);
        for model in loaded.into_iter().chain([&mut self.arm.dynamics]) {
            model.bodies.iter_mut().zip(inertias).for_each(|(body, &it)| body.rotor_inertia = it);
        }
        self.steps_per_tick = stable_steps(&self.arm.dynamics, &self.friction, period) as usize;
    }

    /// `τ_g − τ_f`.
    fn uncommanded(&self, q: &[f64], dq: &[f64]) -> JointVector {
        let friction = JointVector::from_fn(dq.len(), |k| self.friction[k].torque(dq[k]));
        #[cfg(test)]
        let friction = self.external.map_or(friction, |external| friction - external);
        match &self.compensated {
            Some(model) => model.at(q).bias(&JointVector::zeros(dq.len())) - friction,
            None => -friction,
        }
    }
}

impl JointFriction {
    pub fn torque(&self, speed: f64) -> f64 {
        let sign = if self.coulomb > 0.0 { (speed / self.smoothing).tanh() } else { 0.0 };
        self.viscous * speed + self.coulomb * sign
    }
}

fn friction_of(given: Friction, key: &str, arm: &Arm) -> Result<Vec<JointFriction>> {
    let each = |name: &str, values: OneOrEach<f64>| {
        values
            .per_joint(arm.joints.len())
            .map_err(|cause| Error::key(format!("{key}.{name}"), cause))
    };
    let (viscous, coulomb) = (each("viscous", given.viscous)?, each("coulomb", given.coulomb)?);
    let smoothing = each("smoothing", given.smoothing)?;
    let joints = arm.description.joint_dynamics().enumerate().map(|(k, [damping, friction])| {
        JointFriction {
            viscous: viscous[k] + damping,
            coulomb: coulomb[k] + friction,
            smoothing: smoothing[k],
        }
    });
    Ok(joints.collect())
}

/// Friction damps at a rate of at most `Σ (viscous + coulomb / smoothing) (M⁻¹)_ii`, and RK4 is
/// stable while that rate times its step stays below 2.78.
fn stable_steps(model: &RigidBodyModel, friction: &[JointFriction], period: f64) -> f64 {
    let slopes: JointVector =
        friction.iter().map(|it| it.viscous + it.coulomb / it.smoothing).collect();
    let postures = model.spread_postures(if slopes.amax() > 0.0 { 200 } else { 0 });
    let rates = postures.map(|q| model.at(&q).mass().cholesky().inverse_diagonal().dot(&slopes));
    (rates.fold(0.0, f64::max) * period / 2.0).ceil().max(1.0)
}
