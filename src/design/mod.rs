//! What is done once, before a run: reading the scenario, building the arms and the leader's path,
//! checking them, and bounding the error. An [`Experiment`] is the result, and gives each agent its
//! config.

pub mod certificate;
mod experiment;
pub mod files;
pub mod graph;
mod hyperparameters;
mod models;
pub mod position_bound;
mod random;
pub mod scenario;
pub mod slips;
mod start;
#[cfg(test)]
pub mod tests;
pub mod trajectory;
pub mod urdf;

pub use self::experiment::{Experiment, Extensions};
pub use self::models::{load_model, load_models};
pub use self::random::random_stream;
pub use self::start::{start_box, start_coordinates};
