//! The latch of the emergency stop.

use std::collections::BTreeSet;

/// A press holds until it is released, and reaches nodes that start later.
///
/// A node hears of it in three ways: messages as they are sent; what a transient-local publisher
/// has kept; and witnesses, the nodes that heard a press and keep it for those that come after its
/// publisher has gone. Old news arrives in any order, so only a message that is heard as it is sent
/// can undo a press that came another way. Each witness's own words do keep their order.
#[derive(Debug, Clone, Default)]
pub struct EmergencyStop {
    live: bool,
    kept: bool,
    /// Those whose last word was a press.
    witnesses: BTreeSet<String>,
}

impl EmergencyStop {
    pub fn receive_live(&mut self, is_pressed: bool) {
        self.live = is_pressed;
        if !is_pressed {
            self.kept = false;
            self.witnesses.clear();
        }
    }

    pub fn receive_kept(&mut self, is_pressed: bool) {
        self.kept = is_pressed;
    }

    pub fn receive_witness(&mut self, node: String, is_pressed: bool) {
        if is_pressed {
            self.witnesses.insert(node);
        } else {
            self.witnesses.remove(&node);
        }
    }

    pub fn is_pressed(&self) -> bool {
        self.live || self.kept || !self.witnesses.is_empty()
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
        stop.receive_witness("/arm1/guard".into(), true);
        stop.receive_kept(false);
        stop.receive_witness("/arm2/guard".into(), false);
        assert!(stop.is_pressed() && !stop.to_relay());
        stop.receive_live(false);
        assert!(!stop.is_pressed());
    }

    #[test]
    fn a_witness_takes_back_only_its_own_press() {
        let mut stop = EmergencyStop::default();
        stop.receive_live(true);
        stop.receive_witness("/arm1/guard".into(), true);
        stop.receive_witness("/arm1/guard".into(), false);
        assert!(stop.is_pressed());
    }

    #[test]
    fn a_release_gets_through_wherever_it_falls_among_the_witnesses_words() {
        let words = [("/a", true), ("/b", true), ("/a", false), ("/b", false)];
        // In the last place it is never heard, as by a node that is still joining.
        for release in 0..=words.len() {
            let mut stop = EmergencyStop::default();
            for (place, (node, is_pressed)) in words.into_iter().enumerate() {
                if place == release {
                    stop.receive_live(false);
                }
                stop.receive_witness(node.into(), is_pressed);
                assert!(stop.is_pressed() || place >= release || place == words.len() - 1);
            }
            assert!(!stop.is_pressed(), "released in place {release}");
        }
    }

    #[test]
    fn a_kept_history_counts_by_its_last_word() {
        let mut stop = EmergencyStop::default();
        stop.receive_kept(true);
        assert!(stop.is_pressed());
        stop.receive_kept(false);
        assert!(!stop.is_pressed());
    }
}
