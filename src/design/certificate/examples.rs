//! Problems for tests.

use std::sync::Arc;

use mas_gp_core::learning::{Hyperparameters, Kernel, kernel_of};
use mas_gp_core::support::Result;

use super::{Certificate, Problem};
use crate::design::graph::Graph;
use crate::design::scenario::{Scenario, Settings};

/// Owns what a [`Problem`] borrows.
pub struct Example {
    pub settings: Settings,
    pub graph: Graph,
    hyperparameters: Vec<Hyperparameters>,
    kernel: Arc<dyn Kernel>,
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
        let inputs = settings.learning.domain.len();
        let hyperparameters = (0..graph.len())
            .map(|i| crate::design::hyperparameters::hyperparameters(&settings, i, inputs).unwrap())
            .collect();
        let kernel = kernel_of(&settings.learning);
        Self { settings, graph, hyperparameters, kernel, leader_bound }
    }

    pub fn problem(&self) -> Problem<'_> {
        let outputs = self.settings.leader.path.as_ref().unwrap().len();
        Problem {
            settings: &self.settings,
            graph: &self.graph,
            hyperparameters: &self.hyperparameters,
            models: &[],
            kernel: &*self.kernel,
            order: self.settings.learning.domain.len() / outputs,
            outputs,
            leader_bound: self.leader_bound,
        }
    }

    pub fn certify(&self) -> Result<Certificate> {
        Certificate::new(&self.problem())
    }
}
