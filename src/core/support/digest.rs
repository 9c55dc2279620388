//! A short name for some bytes.

use sha2::{Digest, Sha256};

/// Their SHA-256, as 64 hexadecimal digits.
pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
