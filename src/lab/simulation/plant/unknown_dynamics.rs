//! What a simulated plant does beyond its model.

use mas_gp_core::model::{JointVector, MAX_JOINTS, Model, Posture};
use mas_gp_core::support::{Error, Expression, Result, Scope};

use super::TrueArm;
use crate::design::Experiment;
use crate::design::scenario::{Files, Settings};

/// f: the scenario's formulas f₀ and, on an arm, all in which the [`TrueArm`] differs.
///
/// The formulas add `J⁺ f₀` to an arm's q̈, which grows without bound towards a singularity. With a
/// payload or wrong masses, f depends on the torque too.
#[derive(Clone)]
pub struct UnknownDynamics {
    formulas: Vec<Expression>,
    /// What f is added to.
    pub model: Model,
    /// `None` for a chain.
    pub true_arm: Option<TrueArm>,
}

impl UnknownDynamics {
    pub fn of(experiment: &Experiment, index: usize) -> Result<Self> {
        let scenario = &experiment.scenario;
        Self::new(scenario.settings(), scenario.files(), index, &experiment.models[index])
            .map_err(|error| scenario.locate(error))
    }

    pub fn new(settings: &Settings, files: &Files, index: usize, model: &Model) -> Result<Self> {
        let agent = settings.for_agent(index);
        let plant = &agent.plant;
        let scope = Scope { variables: &model.state_names(), constants: &[] };
        let formulas = match &plant.unknown[..] {
            [] => Vec::new(),
            texts => Expression::parse_each("plant.unknown", texts, model.outputs(), scope)?,
        };
        for (key, is_given) in [
            ("plant.friction", plant.friction.is_some()),
            ("plant.payload", plant.payload.is_some()),
        ] {
            if is_given && model.arm().is_none() {
                return Err(Error::key(
                    agent.key(key),
                    "applies only to an arm; use plant.unknown",
                ));
            }
        }
        let true_arm =
            model.arm().map(|arm| TrueArm::new(settings, files, index, arm)).transpose()?;
        Ok(Self { formulas, model: model.clone(), true_arm })
    }

    /// The true state, which follows the true arm's geometry.
    pub fn state(&self, coordinates: &[f64], state: &mut [f64]) {
        match &self.true_arm {
            Some(truth) => truth.arm.state(coordinates, state),
            None => state.copy_from_slice(coordinates),
        }
    }

    /// The true acceleration minus `h + g u`.
    pub fn at(&mut self, time: f64, coordinates: &[f64], input: &[f64], f: &mut [f64]) {
        let Some((arm, truth)) = self.model.arm().zip(self.true_arm.as_ref()) else {
            return self.formulas_at(coordinates, f);
        };
        let (q, dq) = JointVector::split(coordinates);
        let posture = arm.at(&q);
        let mut total = self.formulas_on_arm(truth, &posture, &dq);
        if !truth.is_as_modelled {
            let actual = truth.acceleration(&truth.at(time, &q), &dq, input);
            total += arm.task.velocity(&posture, &(actual - posture.forward_dynamics(&dq, input)));
        }
        f.copy_from_slice(&total);
    }

    /// f at a state, as a run starts, for outputs that do not accelerate. False where it is
    /// undefined: an arm that differs from its model needs a state in reach.
    pub fn at_state(&mut self, state: &[f64], f: &mut [f64]) -> bool {
        match self.model.arm().zip(self.true_arm.as_ref()) {
            Some((arm, truth)) if !truth.is_as_modelled => {
                let (output, velocity) = JointVector::split(state);
                let Some(q) = arm.starting_posture(&output) else { return false };
                let posture = arm.at(&q);
                let dq = arm.jacobian(&posture).exact().to_joints(&velocity);
                let torque = self.steady_torque(truth, &truth.at(0.0, &q), &dq);
                let ddq = posture.forward_dynamics(&dq, &torque);
                f.copy_from_slice(&-arm.task.acceleration(&posture, &dq, &ddq));
            }
            _ => self.formulas_at(state, f),
        }
        f.iter().all(|f| f.is_finite())
    }

    /// The true rate of change of the coordinates.
    pub fn rates(&mut self, time: f64, at: &[f64], u: &[f64], out: &mut [f64]) {
        let Some(truth) = &self.true_arm else {
            let (lower, top) = out.split_at_mut(at.len() - u.len());
            lower.copy_from_slice(&at[u.len()..]);
            self.model.acceleration(at, u, top);
            return top.iter_mut().zip(&self.formulas).for_each(|(a, f)| *a += f.evaluate(at));
        };
        let (q, dq) = at.split_at(u.len());
        let posture = truth.at(time, q);
        let mut ddq = truth.acceleration(&posture, dq, u);
        if !self.formulas.is_empty() {
            let f = self.formulas_on_arm(truth, &posture, dq);
            ddq += truth.arm.jacobian(&posture).exact().to_joints(&f);
        }
        JointVector::join(dq, &ddq, out);
    }

    /// The input under which the true acceleration is zero. `spare` has an entry per output.
    pub fn steady_input(&mut self, time: f64, at: &[f64], input: &mut [f64], spare: &mut [f64]) {
        if let Some(truth) = &self.true_arm {
            let (q, dq) = at.split_at(input.len());
            return input.copy_from_slice(&self.steady_torque(truth, &truth.at(time, q), dq));
        }
        self.formulas_at(at, spare);
        spare.iter_mut().for_each(|f| *f = -*f);
        self.model.input_for(at, spare, input);
    }

    fn steady_torque(&self, truth: &TrueArm, posture: &Posture, dq: &[f64]) -> JointVector {
        let against_formulas = -self.formulas_on_arm(truth, posture, dq);
        truth.command_for(
            posture,
            dq,
            &truth.arm.joint_acceleration(posture, dq, &against_formulas),
        )
    }

    fn formulas_at(&self, state: &[f64], f: &mut [f64]) {
        f.fill(0.0);
        f.iter_mut().zip(&self.formulas).for_each(|(f, formula)| *f = formula.evaluate(state));
    }

    fn formulas_on_arm(&self, truth: &TrueArm, posture: &Posture, dq: &[f64]) -> JointVector {
        let task = &truth.arm.task;
        let mut f = JointVector::zeros(task.outputs());
        if !self.formulas.is_empty() {
            let state = &mut [0.0; 2 * MAX_JOINTS][..2 * f.len()];
            JointVector::join(&task.output(posture), &task.velocity(posture, dq), state);
            self.formulas_at(state, &mut f);
        }
        f
    }
}
