//! What the agents follow: the leader's path and each agent's offset from it, with the checks that
//! the arms can reach the result and keep clear of each other, and the rest postures that suit it.

#[cfg(test)]
mod any_arm_tests;
mod clearance;
mod coordinates;
mod cover;
pub mod formation;
mod leader;
mod lookout;
mod outputs;
mod posture;
mod rest;
mod steered;
mod sweep;
#[cfg(test)]
mod tests;
mod workspace;

pub use self::coordinates::{ReferencePoint, sweep_coordinates};
pub use self::leader::Leader;
pub use self::lookout::Lookout;
pub use self::outputs::check_outputs;
pub use self::rest::choose_rest_postures;
pub use self::sweep::speed_bounds;
pub use self::workspace::check_workspace;
