//! Decides whether to share each tick among the cores.

use std::time::{Duration, Instant};

/// Times the ticks on one core and on all, and keeps to the faster way.
///
/// Parallelism costs a hand-over in every tick. It pays for many agents or large data sets, and not
/// for few, nor while other programs want the cores; all of which can change during a run. The
/// choice never changes a number.
#[derive(Debug)]
pub struct Parallelism {
    is_on: bool,
    spell_began: Instant,
    spell_ticks: u32,
    /// Spells left before the other way is tried; none while it is being tried.
    spells_left: u32,
    /// What a tick took in the last spell of the chosen way.
    tick_to_beat: Duration,
}

impl Parallelism {
    const SPELL: Duration = Duration::from_millis(10);
    const SPELLS_BETWEEN_TRIALS: u32 = 12;

    pub fn new() -> Self {
        Self {
            is_on: false,
            spell_began: Instant::now(),
            spell_ticks: 0,
            spells_left: 1,
            tick_to_beat: Duration::MAX,
        }
    }

    /// Whether to share the tick that begins now.
    pub fn next_tick(&mut self) -> bool {
        let elapsed = self.spell_began.elapsed();
        if elapsed >= Self::SPELL && self.spell_ticks > 0 {
            self.end_spell(elapsed / self.spell_ticks);
            (self.spell_began, self.spell_ticks) = (Instant::now(), 0);
        }
        self.spell_ticks += 1;
        self.is_on
    }

    fn end_spell(&mut self, tick: Duration) {
        if self.spells_left == 0 {
            self.is_on ^= tick > self.tick_to_beat;
            self.spells_left = Self::SPELLS_BETWEEN_TRIALS;
        } else {
            self.tick_to_beat = tick;
            self.spells_left -= 1;
            self.is_on ^= self.spells_left == 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_to_the_faster_way_and_follows_a_change() {
        let mut sharing = Parallelism::new();
        let mut shared_spells = |alone: u64, shared: u64| {
            let spell = |_: &u32| {
                let is_on = sharing.is_on;
                sharing.end_spell(Duration::from_micros(if is_on { shared } else { alone }));
                is_on
            };
            (0..100).filter(spell).count()
        };
        assert!(shared_spells(100, 60) > 85);
        assert!(shared_spells(100, 900) < 20);
    }
}
