//! Formation control with cooperative, event-triggered Gaussian process learning.
//!
//! Agents follow a leader in formation while each learns its unknown dynamics online, fuses its
//! neighbours' predictions, and stores a sample only when the tracking guarantee needs one
//! (Dai et al., arXiv 2304.05138).
//!
//! Load a [`Scenario`], run it as a [`Simulation`], and read the [`Summary`]. [`Extensions`] brings
//! a [`Plant`] or a [`Kernel`] of your own.
//!
//! An [`Error`] says what went wrong and where:
//!
//! ```
//! let error = mas_gp::Scenario::load("toy", &["rate=-1".into()]).unwrap_err();
//! assert_eq!(error.kind(), mas_gp::ErrorKind::Scenario);
//! assert_eq!(error.place().key.as_deref(), Some("rate"));
//! ```

// Some of the core serves the nodes alone. The build with them is the one that finds dead code.
#![cfg_attr(not(feature = "ros"), allow(dead_code, unused_imports))]

mod cli;
mod design;
mod lab;
mod ros;

pub use mas_gp_core::learning::Kernel;
pub use mas_gp_core::model::Plant;
pub use mas_gp_core::support::{Error, ErrorKind, Place, Result};

#[doc(hidden)]
pub use self::cli::main;
pub use self::design::Extensions;
pub use self::design::scenario::Scenario;
pub use self::lab::record::Summary;
pub use self::lab::simulation::Simulation;
#[doc(hidden)]
pub use self::lab::simulation::internals;
