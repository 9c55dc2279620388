//! What the files of a bag hold, whatever their format, before it is decoded.

use std::borrow::Cow;
use std::io::Read;

use mas_gp_core::support::Error;

use crate::lab::record::Message;

/// The limit on a chunk or message, so that a corrupt length field cannot exhaust memory.
pub const MAX_RECORD_BYTES: usize = 256 << 20;

pub enum RawRecord<'a> {
    /// The text that defines a message type.
    Definition { type_name: &'a str, text: &'a [u8] },
    /// `received` is the recorder's time, in ns.
    Message { type_name: &'a str, topic: &'a str, received: i64, bytes: &'a [u8] },
}

/// Why a file was not read to its end.
pub enum EarlyEnd {
    /// The visitor has seen enough.
    Stopped,
    Failed(Error),
    Truncated,
    Corrupt(String),
}

/// Takes a bag's records one by one, until it breaks off.
pub type Visitor<'a> = dyn FnMut(RawRecord) -> Result<(), EarlyEnd> + 'a;

/// `None` if the message is malformed.
pub fn decode<M: Message>(message: &[u8]) -> Option<M> {
    M::decode(&decompress(message)).ok()
}

/// Undoes `ros2 bag record --compression-mode message`.
pub fn decompress(message: &[u8]) -> Cow<'_, [u8]> {
    const ZSTD_MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
    let mut plain = Vec::new();
    let was_compressed = message.starts_with(&ZSTD_MAGIC)
        && zstd::Decoder::new(message)
            .and_then(|decoder| decoder.take(MAX_RECORD_BYTES as u64).read_to_end(&mut plain))
            .is_ok();
    if was_compressed { plain.into() } else { message.into() }
}
