//! A short name for some bytes.

use sha2::{Digest, Sha256};

/// 32 hexadecimal digits, which are the same on every machine.
pub fn digest(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes).iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}
