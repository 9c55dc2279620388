//! All of `mas_gp` that runs in every tick: the arm's model, the consensus law, the compensators and
//! the safety logic. It reads no files and knows no ROS, and once built it does not allocate.
//!
//! Start at [`Controller`], which is built from one arm's [`Config`].

pub mod config;
pub mod control;
pub mod controller;
pub mod learning;
pub mod model;
pub mod safety;
pub mod support;
pub mod wire;

pub use self::config::Config;
pub use self::controller::Controller;
