//! A scenario with its parts built and checked against each other.

use std::sync::{Arc, OnceLock};

use mas_gp_core::config::{Config, PeerConfig, Strategy, WarmStart};
use mas_gp_core::learning::{Hyperparameters, Kernel, kernel_of};
use mas_gp_core::model::{Arm, Curve, Model, Plant};
use mas_gp_core::support::{Error, Result};

use super::hyperparameters::hyperparameters;
use crate::design::certificate::{Certificate, Problem, SampledLoop};
use crate::design::graph::Graph;
use crate::design::models::{custom_models, load_models_with};
use crate::design::position_bound::{NoPositionBound, PositionBound};
use crate::design::scenario::{Scenario, Settings};
use crate::design::slips::{self, Slip};
use crate::design::trajectory::{
    Leader, check_outputs, check_workspace, choose_rest_postures, formation,
};
use crate::design::urdf::{ArmLoader, with_sized_keys};

/// Parts written in Rust that take the place of a scenario's own.
#[derive(Clone, Default)]
pub struct Extensions {
    plant: Option<Arc<dyn Plant>>,
    kernel: Option<Arc<dyn Kernel>>,
}

impl Extensions {
    /// Replaces the known dynamics h and g of every agent.
    #[must_use]
    pub fn plant(self, plant: impl Plant + 'static) -> Self {
        Self { plant: Some(Arc::new(plant)), ..self }
    }

    /// Replaces `learning.kernel`.
    #[must_use]
    pub fn kernel(self, kernel: impl Kernel + 'static) -> Self {
        Self { kernel: Some(Arc::new(kernel)), ..self }
    }
}

/// Everything that the agents and the leader are made from. Lists are by agent. The true f is not
/// here, so that an agent cannot use it.
#[derive(Clone)]
pub struct Experiment {
    pub scenario: Scenario,
    pub graph: Graph,
    pub models: Vec<Model>,
    /// The offsets from the leader.
    pub formations: Vec<Curve>,
    pub leader: Leader,
    pub kernel: Arc<dyn Kernel>,
    pub hyperparameters: Vec<Hyperparameters>,
    pub certificate: Certificate,
    pub path_warnings: Vec<String>,
    pub slips: Vec<Slip>,
    /// These can take a second, so they are found when they are first asked for.
    position_bound: OnceLock<Result<PositionBound, NoPositionBound>>,
    delay_margin: OnceLock<f64>,
}

impl Experiment {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        Self::with(scenario, &Extensions::default())
    }

    pub fn with(scenario: &Scenario, extensions: &Extensions) -> Result<Self> {
        Self::build(scenario, extensions).map_err(|error| scenario.locate(error))
    }

    fn build(scenario: &Scenario, extensions: &Extensions) -> Result<Self> {
        let (settings, files) = (scenario.settings(), scenario.files());
        if settings.learning.is_physical()
            && (extensions.plant.is_some() || extensions.kernel.is_some())
        {
            let cause = "physical cannot be combined with a plant or a kernel written in Rust";
            return Err(Error::key("learning.kernel", cause));
        }
        let graph = Graph::new(&settings.graph)?;
        let mut loader = ArmLoader::new(settings, files);
        let mut models = match &extensions.plant {
            Some(plant) => custom_models(settings, plant)?,
            None => load_models_with(settings, &mut loader)?,
        };
        let (order, outputs) = (models[0].order(), models[0].outputs());
        check_outputs(settings, &models[0])?;
        choose_rest_postures(settings, files, &mut models)?;
        for arm in models.iter().filter_map(Model::arm) {
            settings.safety.static_friction_of(arm.joints.len())?;
        }

        let agents = || 0..graph.len();
        let formations = agents()
            .map(|index| formation::curve(settings, index, order, outputs))
            .collect::<Result<Vec<_>>>()?;
        let hyperparameters = agents()
            .map(|index| hyperparameters(settings, index, order * outputs))
            .collect::<Result<Vec<_>>>()?;
        let leader = Leader::new(settings, files, &models)?;
        let kernel = extensions.kernel.clone().unwrap_or_else(|| kernel_of(&settings.learning));

        let certificate = Certificate::new(&Problem {
            settings,
            graph: &graph,
            hyperparameters: &hyperparameters,
            kernel: kernel.as_ref(),
            models: &models,
            order,
            outputs,
            leader_bound: leader.bound,
        })?;
        let path_warnings = check_workspace(settings, &models, &leader, &formations)?;
        let slips = [&slips::find(scenario, &models, &mut loader), leader.slips()].concat();

        Ok(Self {
            scenario: with_sized_keys(scenario, &models),
            graph,
            models,
            formations,
            leader,
            kernel,
            hyperparameters,
            certificate,
            path_warnings,
            slips,
            position_bound: OnceLock::new(),
            delay_margin: OnceLock::new(),
        })
    }

    /// The slips that can be found even if the experiment cannot be built. One may be the reason.
    pub fn slips_before_building(scenario: &Scenario) -> Vec<Slip> {
        let mut loader = ArmLoader::new(scenario.settings(), scenario.files());
        let models = load_models_with(scenario.settings(), &mut loader);
        slips::find(scenario, &models.unwrap_or_default(), &mut loader)
    }

    /// Why the real arm of the agent with this index (from 0) must not be armed, if it must not.
    pub fn dangerous_slip(&self, index: usize) -> Option<String> {
        let slip = self.slips.iter().find(|slip| slip.endangered.contains(&index))?;
        Some(slip.located(&self.scenario).to_string())
    }

    pub fn settings(&self) -> &Settings {
        self.scenario.settings()
    }

    /// The undeclared command delay at which the linear loop turns unstable, in s.
    pub fn delay_margin(&self) -> f64 {
        let find = || SampledLoop::compensated(&self.graph, self.settings()).delay_margin();
        *self.delay_margin.get_or_init(find)
    }

    pub fn position_bound(&self) -> Result<&PositionBound, &NoPositionBound> {
        self.position_bound.get_or_init(|| PositionBound::new(self)).as_ref()
    }

    /// All that the agent with this index (from 0) is built from, but for its data set.
    pub fn config(&self, index: usize) -> Config {
        let (settings, model) = (self.settings(), &self.models[index]);
        let joints_of = |index: usize| self.models[index].arm().map(Arm::joint_fingerprint);
        let own_joints = joints_of(index);
        let peer = |&peer: &usize| PeerConfig {
            index: peer,
            signal_std: self.hyperparameters[peer].signal_std,
            is_alike: joints_of(peer) == own_joints,
        };
        let agent = settings.for_agent(index);
        let is_strict = settings.learning.strategy == Strategy::DistributedStrict;
        Config {
            index,
            model: model.clone(),
            command_delay: agent.plant.command_delay,
            timing: settings.timing(),
            offset: self.formations[index].clone(),
            is_pinned: self.graph.is_pinned(index),
            neighbours: self.graph.neighbours(index).to_vec(),
            peers: self.graph.peers(index).iter().map(peer).collect(),
            control: settings.control.clone(),
            safety: agent.safety.into_owned(),
            learning: agent.learning.into_owned(),
            kernel: Arc::clone(&self.kernel),
            prior: self.hyperparameters[index].clone(),
            bounds: self.certificate.agent(index).clone(),
            trigger: self.certificate.trigger(index, is_strict),
            warm_start: WarmStart::Nothing,
        }
    }
}
