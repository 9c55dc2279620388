//! Storage that is aligned for vector instructions.

use std::collections::TryReserveError;
use std::ops::{Deref, DerefMut};

use crate::learning::simd::{LANES, Line};

/// Numbers in whole cache lines. Memory is reserved ahead, but first written as it grows.
///
/// As a slice it includes the padding that fills its last line.
#[derive(Default)]
pub struct Vector {
    memory: Vec<f64>,
    /// Where the first cache line of the memory begins.
    start: usize,
}

impl Vector {
    /// Lets it grow to this many entries without allocating.
    pub fn reserve(&mut self, entries: usize) -> Result<(), TryReserveError> {
        let (length, capacity) = (self.len(), entries.next_multiple_of(LANES) + LANES - 1);
        self.memory.try_reserve_exact(capacity.saturating_sub(self.memory.len()))?;
        // The memory may have moved.
        let start = (self.memory.as_ptr().addr() / size_of::<f64>()).wrapping_neg() % LANES;
        if start != self.start {
            self.memory.resize(start.max(self.start) + length, 0.0);
            self.memory.copy_within(self.start..self.start + length, start);
            self.memory.truncate(start + length);
            self.start = start;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn lines(&self) -> &[Line] {
        self.as_chunks().0
    }

    #[inline(always)]
    pub fn lines_mut(&mut self) -> &mut [Line] {
        self.as_chunks_mut().0
    }

    /// Lengthens it to this many entries. New ones are zero.
    #[inline(always)]
    pub fn grow_to(&mut self, entries: usize) {
        if self.len() < entries {
            self.memory.resize(self.start + entries.next_multiple_of(LANES), 0.0);
        }
    }

    /// Removes an entry, shifts the later ones down, and pads with a zero.
    pub fn remove(&mut self, index: usize) {
        self.memory.remove(self.start + index);
        self.memory.push(0.0);
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.memory[self.start..]
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.memory[self.start..]
    }
}
