//! The latch of the emergency stop.

/// A press holds until it is released, and reaches nodes that start later.
///
/// A node hears of it in three ways: messages as they are sent; what a transient-local publisher
/// has kept; and the relay, on which each node that heard a press keeps it for those that come after
/// its publisher has gone. Old news arrives in any order, so only a message that is heard as it is
/// sent can undo a press that came another way.
#[derive(Debug, Clone, Default)]
pub struct EmergencyStop {
    live: bool,
    kept: bool,
    relayed: bool,
}

impl EmergencyStop {
    pub fn hear_live(&mut self, is_pressed: bool) {
        self.live = is_pressed;
        self.kept &= is_pressed;
        self.relayed &= is_pressed;
    }

    pub fn hear_kept(&mut self, is_pressed: bool) {
        self.kept = is_pressed;
    }

    pub fn hear_relay(&mut self, is_pressed: bool) {
        self.relayed |= is_pressed;
    }

    pub fn is_pressed(&self) -> bool {
        self.live || self.kept || self.relayed
    }

    /// What this node keeps on the relay. Passing on hearsay would let a press circle for ever.
    pub fn to_relay(&self) -> bool {
        self.live
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_news_cannot_release_a_press() {
        let mut stop = EmergencyStop::default();
        stop.hear_relay(true);
        stop.hear_kept(false);
        stop.hear_relay(false);
        assert!(stop.is_pressed() && !stop.to_relay());
        stop.hear_live(false);
        assert!(!stop.is_pressed());
    }

    #[test]
    fn a_kept_history_counts_by_its_last_word() {
        let mut stop = EmergencyStop::default();
        stop.hear_kept(true);
        assert!(stop.is_pressed());
        stop.hear_kept(false);
        assert!(!stop.is_pressed());
    }
}
