//! In which ticks messages are sent.

use super::Stamp;

/// Every so many ticks there is an **exchange**, in which the leader and the agents send their
/// messages. Exchanges lie on a grid of the stamps, so all nodes agree on them, and a missed tick
/// does not shift the later ones.
#[derive(Debug, Clone, Copy)]
pub struct ExchangeGrid {
    /// Of the ticks, in Hz.
    rate: f64,
    /// From one exchange to the next.
    pub ticks: u64,
    /// The number of the last exchange that was due.
    last: Option<i64>,
}

impl ExchangeGrid {
    /// Without an `exchange_rate`, in Hz, every tick has one. With it, at least that many do.
    pub fn new(rate: f64, exchange_rate: Option<f64>) -> Self {
        let ticks = exchange_rate.map_or(1, |exchanges| (rate / exchanges + 1e-9) as u64);
        Self { rate, ticks: ticks.max(1), last: None }
    }

    /// From one exchange to the next, in s.
    pub fn period(&self) -> f64 {
        self.ticks as f64 / self.rate
    }

    /// Whether a tick has an exchange, if ticks are counted from one that has.
    pub fn has(&self, tick: u64) -> bool {
        tick.is_multiple_of(self.ticks)
    }

    /// Whether the tick with this stamp is the first at or after an exchange. Ask once a tick.
    pub fn is_due(&mut self, stamp: Stamp) -> bool {
        let exchange = self.exchange_before(stamp);
        self.last.replace(exchange) != Some(exchange) || self.ticks == 1
    }

    /// The stamp of the first exchange after this stamp.
    pub fn next_after(&self, stamp: Stamp) -> Stamp {
        Stamp::of_tick((self.exchange_before(stamp) + 1).max(0) as u64 * self.ticks, self.rate)
    }

    fn exchange_before(&self, stamp: Stamp) -> i64 {
        let tick = (stamp.since(Stamp::default()) * self.rate).round();
        (tick / self.ticks as f64).floor() as i64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_rounded_up_to_a_whole_fraction() {
        let ticks = |asked| ExchangeGrid::new(1000.0, asked).ticks;
        let asked = [None, Some(1000.0), Some(600.0), Some(300.0), Some(100.0)];
        assert_eq!(asked.map(ticks), [1, 1, 1, 3, 10]);
    }

    #[test]
    fn a_missed_exchange_is_made_up_for_and_shifts_no_other() {
        let mut grid = ExchangeGrid::new(300.0, Some(100.0));
        let start = grid.next_after(Stamp::from_nanos(1_798_000_000_123_456_789)).nanos();
        let stamp = |tick| Stamp::from_nanos(start + Stamp::of_tick(tick, 300.0).nanos());
        let ticks = [0, 1, 2, 4, 5, 6, 7, 14, 15].into_iter();
        let due = Vec::from_iter(ticks.filter(|&tick| grid.is_due(stamp(tick))));
        assert_eq!(due, [0, 4, 6, 14, 15]);
    }
}
