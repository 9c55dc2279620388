//! What a simulated plant does beyond its model.

use nalgebra::{Matrix2, Vector2};

use crate::agent::Experiment;
use crate::model::{Arm, Model, Posture, join, solve};
use crate::scenario::{Friction, Payload, Settings, key_of};
use crate::support::{Error, Expression, Result, Scope};

/// The most integration steps that friction may ask for in one tick.
const MAX_STEPS: f64 = 1000.0;

/// f: the scenario's formulas f₀ and, on an arm, friction τ_f and a point mass m at the tip.
///
/// ```text
/// (M + m JᵀJ) (q̈ − J⁻¹ f₀) = u − n + τ_f + m Jᵀ (gravity − J̇ q̇)
/// ```
///
/// The payload has weight even if the driver compensates gravity, since the driver does not know
/// of it. With a payload, f depends on the torque too. `J⁻¹ f₀` grows without bound towards a
/// singularity.
#[derive(Clone)]
pub struct UnknownDynamics {
    formulas: Vec<Expression>,
    /// What f is added to.
    pub model: Model,
    friction: Option<Friction>,
    payload: Option<Payload>,
    /// How many RK4 steps keep a tick stable.
    pub steps_per_tick: usize,
}

impl UnknownDynamics {
    pub fn of(experiment: &Experiment, index: usize) -> Result<Self> {
        Self::new(experiment.settings(), index, &experiment.models[index])
            .map_err(|error| experiment.scenario.locate(error))
    }

    pub fn new(settings: &Settings, agent_index: usize, model: &Model) -> Result<Self> {
        let (plant, own) = (&settings.plant, settings.agent(agent_index));
        let scope = Scope { variables: &model.state_names(), constants: &[] };
        let formulas = match &plant.unknown[..] {
            [] => Vec::new(),
            texts => Expression::parse_each("plant.unknown", texts, model.outputs(), scope)?,
        };
        let (friction, payload) = (own.friction.or(plant.friction), own.payload.or(plant.payload));
        let friction_key = || key_of(agent_index, "friction", own.friction.is_some());
        let only_arms = |key| Error::key(key, "applies only to an arm; use plant.unknown");
        let steps = match (model.arm(), friction, payload) {
            (None, Some(_), _) => return Err(only_arms(friction_key())),
            (None, _, Some(_)) => {
                return Err(only_arms(key_of(agent_index, "payload", own.payload.is_some())));
            }
            (Some(arm), Some(friction), _) => stable_steps(arm, friction, settings.period()),
            _ => 1.0,
        };
        if steps > MAX_STEPS {
            let cause = format!(
                "is too stiff to simulate on this arm: a tick would take {steps:.0} steps (the \
                 limit is {MAX_STEPS}); lower it, or raise its `smoothing`"
            );
            return Err(Error::key(friction_key(), cause));
        }
        let model = model.clone();
        Ok(Self { formulas, model, friction, payload, steps_per_tick: steps as usize })
    }

    /// The true acceleration minus `h + g u`.
    pub fn at(&mut self, time: f64, coordinates: &[f64], input: &[f64], f: &mut [f64]) {
        let Some(arm) = self.model.arm() else { return self.formulas_at(coordinates, f) };
        let (q, dq) = Arm::split(coordinates);
        let posture = arm.at(q);
        let mut total = self.formulas_on_arm(&posture, dq);
        if self.friction.is_some() || self.payload.is_some() {
            let torque = Vector2::from_column_slice(input);
            let (mass, bias) = self.true_dynamics(time, &posture, dq);
            let nominal = solve(posture.mass(), torque - posture.bias(dq));
            total += posture.jacobian() * (solve(mass, torque - bias) - nominal);
        }
        f.copy_from_slice(total.as_slice());
    }

    /// f at a state, as a run starts, for a tip that does not accelerate. False where it is
    /// undefined: friction and payload need a state in reach.
    pub fn at_state(&mut self, state: &[f64], f: &mut [f64]) -> bool {
        match self.model.arm() {
            Some(arm) if self.friction.is_some() || self.payload_mass(0.0) > 0.0 => {
                let (tip, velocity) = Arm::split(state);
                let Some(q) = arm.starting_angles(tip) else { return false };
                let posture = arm.at(q);
                let dq = solve(posture.jacobian(), velocity);
                let torque = self.steady_torque(0.0, &posture, dq);
                f.copy_from_slice((-posture.tip_acceleration(dq, torque)).as_slice());
            }
            _ => self.formulas_at(state, f),
        }
        f.iter().all(|f| f.is_finite())
    }

    /// The true rate of change of the coordinates.
    pub fn rates(&mut self, time: f64, at: &[f64], u: &[f64], out: &mut [f64]) {
        let Some(arm) = self.model.arm() else {
            let (lower, top) = out.split_at_mut(at.len() - u.len());
            lower.copy_from_slice(&at[u.len()..]);
            self.model.acceleration(at, u, top);
            return top.iter_mut().zip(&self.formulas).for_each(|(a, f)| *a += f.evaluate(at));
        };
        let (q, dq) = Arm::split(at);
        let posture = arm.at(q);
        let (mass, bias) = self.true_dynamics(time, &posture, dq);
        let mut ddq = solve(mass, Vector2::from_column_slice(u) - bias);
        if !self.formulas.is_empty() {
            ddq += solve(posture.jacobian(), self.formulas_on_arm(&posture, dq));
        }
        join(dq, ddq, out);
    }

    /// The input under which the true acceleration is zero. `spare` has the same length.
    pub fn steady_input(&mut self, time: f64, at: &[f64], input: &mut [f64], spare: &mut [f64]) {
        if let Some(arm) = self.model.arm() {
            let (q, dq) = Arm::split(at);
            return input.copy_from_slice(self.steady_torque(time, &arm.at(q), dq).as_slice());
        }
        self.formulas_at(at, spare);
        spare.iter_mut().for_each(|f| *f = -*f);
        self.model.input_for(at, spare, input);
    }

    fn steady_torque(&self, time: f64, at: &Posture, dq: Vector2<f64>) -> Vector2<f64> {
        let (mass, bias) = self.true_dynamics(time, at, dq);
        mass * at.joint_acceleration(dq, -self.formulas_on_arm(at, dq)) + bias
    }

    /// M and n, with friction and payload.
    fn true_dynamics(
        &self,
        time: f64,
        posture: &Posture,
        dq: Vector2<f64>,
    ) -> (Matrix2<f64>, Vector2<f64>) {
        let (mut mass, mut bias) = (posture.mass(), posture.bias(dq));
        if let Some(Friction { viscous, coulomb, smoothing }) = self.friction {
            bias += dq.map(|dq| viscous * dq + coulomb * (dq / smoothing).tanh());
        }
        let payload = self.payload_mass(time);
        if payload > 0.0 {
            let jacobian = posture.jacobian();
            mass += payload * jacobian.tr_mul(&jacobian);
            bias +=
                payload * jacobian.tr_mul(&(posture.jacobian_rate_term(dq) - posture.arm.gravity));
        }
        (mass, bias)
    }

    fn payload_mass(&self, time: f64) -> f64 {
        // The slack lets a payload come at the same tick however that tick's time was rounded.
        self.payload.filter(|payload| time >= payload.at - 1e-9).map_or(0.0, |payload| payload.mass)
    }

    fn formulas_at(&self, state: &[f64], f: &mut [f64]) {
        f.fill(0.0);
        f.iter_mut().zip(&self.formulas).for_each(|(f, formula)| *f = formula.evaluate(state));
    }

    fn formulas_on_arm(&self, posture: &Posture, dq: Vector2<f64>) -> Vector2<f64> {
        let (mut state, mut f) = ([0.0; 4], Vector2::zeros());
        join(posture.tip(), posture.jacobian() * dq, &mut state);
        self.formulas_at(&state, f.as_mut_slice());
        f
    }
}

/// Friction damps at a rate of at most `(viscous + coulomb / smoothing) tr M⁻¹`, and RK4 is stable
/// while that rate times its step stays below 2.78.
fn stable_steps(arm: &Arm, friction: Friction, period: f64) -> f64 {
    let slope = friction.viscous + friction.coulomb / friction.smoothing;
    let masses = (0..360).map(|degrees| arm.mass(Vector2::y() * f64::from(degrees).to_radians()));
    let mobility = masses.map(|mass| mass.trace() / mass.determinant()).fold(0.0, f64::max);
    (slope * mobility * period / 2.0).ceil().max(1.0)
}
