//! The agents' dynamics, `x_n' = h(x) + g(x) u + f(x)`: what they know of them ([`Model`]), what
//! they must learn ([`Unknown`]), and a simulated [`Body`] that obeys both.

mod arm;
mod body;
mod chain;
mod delay;
mod model;
mod plane;
mod reach;
mod start;
#[cfg(test)]
pub mod tests;
mod unknown;
mod urdf;

pub use self::arm::Arm;
pub use self::body::Body;
pub use self::chain::{Chain, Plant};
pub use self::model::Model;
pub use self::start::{start_box, start_coordinates};
pub use self::unknown::Unknown;
pub use self::urdf::LinkPose;

/// The key that gave an agent a setting of `plant`: its own override, if it has one.
pub fn key_of(agent_index: usize, name: &str, overridden: bool) -> String {
    if overridden { format!("agents.{}.{name}", agent_index + 1) } else { format!("plant.{name}") }
}

/// A short, stable name for a plant, from a description of its dynamics.
fn fingerprint(kind: &str, description: &str) -> String {
    use sha2::{Digest, Sha256};
    let digest = Sha256::digest(description);
    let digits: String = digest.iter().take(6).map(|byte| format!("{byte:02x}")).collect();
    format!("{kind}-{digits}")
}

/// The random numbers of one agent for one purpose, so that turning one effect on changes no other.
pub fn random_stream(seed: u64, agent_index: usize, purpose: &[u8]) -> rand_chacha::ChaCha8Rng {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&(agent_index as u64).to_le_bytes());
    key[16..][..purpose.len()].copy_from_slice(purpose);
    rand::SeedableRng::from_seed(key)
}
