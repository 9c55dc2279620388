//! What an agent measures of its plant, and what it derives from that.

use crate::wire::Stamp;

/// One joint state.
#[derive(Debug, Clone, Copy)]
pub struct Measurement<'a> {
    pub stamp: Stamp,
    /// `[q, q̇]` for an arm, in rad and rad/s; a chain's state.
    pub coordinates: &'a [f64],
    /// The torque that acted over the last period, in N·m, if the plant reports it.
    pub effort: Option<&'a [f64]>,
}

/// A plant at one tick.
#[derive(Debug, Clone, Default)]
pub struct OperatingPoint {
    pub stamp: Stamp,
    pub tick: u64,
    /// The s since the leader started.
    pub time: f64,
    /// As in [`Measurement`].
    pub measured: Vec<f64>,
    /// What the agent acts on: the same, or with `control.velocity: estimated` its estimate.
    pub coordinates: Vec<f64>,
    /// x: for an arm, its task's outputs and their velocities.
    pub state: Vec<f64>,
    /// u: the newest command, in N·m for an arm. Zero while the agent sends none.
    pub command: Vec<f64>,
}
