//! Seeded random numbers.

/// An independent generator per agent and purpose, so that enabling one random effect does not
/// change the others. Panics if `purpose` is longer than 16 bytes.
pub fn random_stream(seed: u64, agent_index: usize, purpose: &[u8]) -> rand_chacha::ChaCha8Rng {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&(agent_index as u64).to_le_bytes());
    key[16..][..purpose.len()].copy_from_slice(purpose);
    rand::SeedableRng::from_seed(key)
}
