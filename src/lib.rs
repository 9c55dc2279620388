//! Formation control with cooperative, event-triggered Gaussian process learning.
//!
//! Agents follow a leader in formation while each learns its unknown dynamics online, fuses its
//! neighbours' predictions, and stores a sample only when the tracking guarantee needs one
//! (Dai et al., arXiv 2304.05138).
//!
//! Load a [`Scenario`], run it as a [`Simulation`], and read the [`Summary`]. [`Extensions`] brings
//! a [`Plant`] or a [`Kernel`] of your own.

// Some of the core serves the nodes alone. The build with them is the one that finds dead code.
#![cfg_attr(not(feature = "ros"), allow(dead_code, unused_imports))]

mod agent;
mod cli;
mod control;
mod launch;
mod learning;
mod model;
mod record;
mod report;
#[cfg(feature = "ros")]
mod ros;
mod safety;
mod scenario;
mod simulation;
mod support;
mod trajectory;
mod wire;

pub use agent::Extensions;
#[doc(hidden)]
pub use cli::main;
pub use learning::Kernel;
pub use model::Plant;
pub use record::Summary;
pub use scenario::Scenario;
pub use simulation::Simulation;
#[doc(hidden)]
pub use simulation::internals;
pub use support::{Error, ErrorKind, Place, Result};
