//! All of `mas_gp` that runs in every tick: the arm's model, the consensus law, the compensators and
//! the safety logic. It reads no files and knows no ROS, and once built it does not allocate.
//!
//! Start at [`Controller`], which is built from one arm's [`Config`]. The crate `mas_gp` makes
//! that from a scenario, and its example `one_arm` drives an arm with it.

pub mod compensator;
pub mod config;
pub mod control;
pub mod controller;
pub mod learning;
pub mod model;
pub mod notice;
pub mod safety;
pub mod support;
pub mod wire;

pub use self::config::Config;
pub use self::controller::{Controller, Status};
pub use self::model::Measurement;
pub use self::safety::Armable;
