//! Tests of the core that need a scenario or a simulated arm.

mod controller;
mod physical_kernel;
mod safety;
mod task;
