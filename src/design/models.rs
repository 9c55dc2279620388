//! Builds the agents' models: arms from URDFs, and chains from formulas.

use std::sync::Arc;

use mas_gp_core::model::{Chain, Model, Plant, state_names};
use mas_gp_core::support::{Error, Expression, Result, Scope};

use super::scenario::{Files, PlantKind, PlantSettings, Settings};
use super::urdf::ArmLoader;

/// The model of the agent with this index (from 0).
pub fn load_model(settings: &Settings, files: &Files, agent_index: usize) -> Result<Model> {
    load(settings, &mut ArmLoader::new(settings, files), agent_index)
}

/// Every agent's model. Each URDF is parsed once.
pub fn load_models(settings: &Settings, files: &Files) -> Result<Vec<Model>> {
    load_models_with(settings, &mut ArmLoader::new(settings, files))
}

/// The same, for a caller that needs the URDFs again.
pub fn load_models_with(settings: &Settings, arms: &mut ArmLoader) -> Result<Vec<Model>> {
    let models = (0..settings.graph.agents).map(|index| load(settings, arms, index));
    let models = models.collect::<Result<Vec<_>>>()?;
    match models.iter().position(|model| model.outputs() != models[0].outputs()) {
        None => Ok(models),
        Some(other) => {
            let cause = format!(
                "arm 1 has {} joints in its task and arm {} has {}; unlike arms can share a \
                 formation in `tool` space",
                models[0].outputs(),
                other + 1,
                models[other].outputs()
            );
            Err(Error::key("plant.space", cause))
        }
    }
}

fn load(settings: &Settings, arms: &mut ArmLoader, agent_index: usize) -> Result<Model> {
    Ok(match settings.plant.kind {
        PlantKind::Arm => Model::Arm(arms.load(agent_index)?.into()),
        PlantKind::Chain => limited(chain(&settings.plant)?, settings, agent_index)?,
    })
}

/// Every agent's model, with h and g from a user's code.
pub fn custom_models(settings: &Settings, plant: &Arc<dyn Plant>) -> Result<Vec<Model>> {
    let chain = Chain::new(Arc::clone(plant), "custom");
    (0..settings.graph.agents).map(|index| limited(chain.clone(), settings, index)).collect()
}

fn limited(mut chain: Chain, settings: &Settings, agent_index: usize) -> Result<Model> {
    chain.max_command = settings.for_agent(agent_index).max_torque(chain.max_command.len())?;
    Ok(Model::Chain(chain))
}

fn chain(settings: &PlantSettings) -> Result<Chain> {
    let formulas = Formulas::new(settings)?;
    let is_constant = formulas.input_gain.iter().all(Expression::is_constant);
    let texts = settings.drift.iter().chain(settings.input_gain.iter().flatten()).flatten();
    let texts: Vec<_> = texts.map(|text| text.replace(char::is_whitespace, "")).collect();
    let mut chain = Chain::new(Arc::new(formulas), &texts.join(";").replace("**", "^"));
    if is_constant && chain.gain_sign(&[]).is_none() {
        let cause = "g is singular, so some output cannot be controlled; it needs an inverse";
        return Err(Error::key("plant.input_gain", cause));
    }
    Ok(chain)
}

/// h and g from `plant.drift` and `plant.input_gain`.
struct Formulas {
    order: usize,
    drift: Vec<Expression>,
    input_gain: Vec<Expression>,
}

impl Formulas {
    fn new(settings: &PlantSettings) -> Result<Self> {
        let missing = |name: &str, example: &str| {
            Error::key("plant", format!("a chain needs `{name}`, as in `{name}: {example}`"))
        };
        let order = settings.order.ok_or_else(|| missing("order", "2"))?;
        let drift = settings.drift.as_ref().ok_or_else(|| missing("drift", r#"["0"]"#))?;
        let gain =
            settings.input_gain.as_ref().ok_or_else(|| missing("input_gain", r#"[["1"]]"#))?;
        let outputs = drift.len();
        if outputs == 0 {
            return Err(Error::key("plant.drift", "is empty; it needs an expression per output"));
        }
        if gain.len() != outputs {
            let cause =
                format!("needs a row per entry of plant.drift: {outputs}, not {}", gain.len());
            return Err(Error::key("plant.input_gain", cause));
        }
        let scope = Scope { variables: &state_names(order * outputs), constants: &[] };
        let drift = Expression::parse_each("plant.drift", drift, outputs, scope)?;
        let mut input_gain = Vec::new();
        for (k, row) in gain.iter().enumerate() {
            let key = format!("plant.input_gain[{k}]");
            input_gain.extend(Expression::parse_each(&key, row, outputs, scope)?);
        }
        Ok(Self { order, drift, input_gain })
    }
}

impl Plant for Formulas {
    fn order(&self) -> usize {
        self.order
    }

    fn outputs(&self) -> usize {
        self.drift.len()
    }

    fn drift(&self, state: &[f64], h: &mut [f64]) {
        h.iter_mut().zip(&self.drift).for_each(|(h, formula)| *h = formula.evaluate(state));
    }

    fn input_gain(&self, state: &[f64], g: &mut [f64]) {
        g.iter_mut().zip(&self.input_gain).for_each(|(g, formula)| *g = formula.evaluate(state));
    }
}
