//! Problems for tests.

use mas_gp_core::learning::kernel_of;
use mas_gp_core::support::Result;

use super::{Certificate, Problem};
use crate::design::graph::Graph;
use crate::design::hyperparameters::hyperparameters;
use crate::design::scenario::{Scenario, Settings};

/// A built-in scenario, without its models.
pub struct Example {
    pub settings: Settings,
    pub graph: Graph,
    leader_bound: f64,
}

impl Example {
    pub fn arms(edit: impl FnOnce(&mut Settings)) -> Self {
        Self::new("manipulators", 0.25, edit)
    }

    /// Its order is the length of the domain.
    pub fn toy(edit: impl FnOnce(&mut Settings)) -> Self {
        Self::new("toy", 0.16, edit)
    }

    fn new(name: &str, leader_bound: f64, edit: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Scenario::load(name, &[]).unwrap().settings().clone();
        edit(&mut settings);
        let graph = Graph::new(&settings.graph).unwrap();
        Self { settings, graph, leader_bound }
    }

    pub fn certify(&self) -> Result<Certificate> {
        let Self { settings, graph, leader_bound } = self;
        let inputs = settings.learning.domain.len();
        let outputs = settings.leader.path.as_ref().unwrap().len();
        let priors = (0..graph.len()).map(|i| hyperparameters(settings, i, inputs).unwrap());
        Certificate::new(&Problem {
            settings,
            graph,
            hyperparameters: &Vec::from_iter(priors),
            models: &[],
            kernel: &*kernel_of(&settings.learning),
            order: inputs / outputs,
            outputs,
            leader_bound: *leader_bound,
        })
    }
}
