//! The latch of the emergency stop.

use std::collections::BTreeSet;

/// A press holds until it is released, and reaches nodes that start later.
///
/// A node learns of a press in three ways: from a live message; from the history of a
/// transient-local publisher; or from a witness, which is a node that got the press live and
/// repeats it after its publisher has gone. The last two can arrive in any order, so each can undo
/// only its own press. A live release undoes them all.
#[derive(Debug, Clone, Default)]
pub struct EmergencyStop {
    live: bool,
    kept: bool,
    /// The witnesses whose last message was a press.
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

    /// What this node repeats as a witness. Repeating other witnesses would keep a press alive for
    /// ever.
    pub fn to_relay(&self) -> bool {
        self.live
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_message_cannot_release_a_press() {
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
    fn a_release_gets_through_wherever_it_falls_among_the_witnesses() {
        let messages = [("/a", true), ("/b", true), ("/a", false), ("/b", false)];
        // In the last place it is never heard, as by a node that is still joining.
        for release in 0..=messages.len() {
            let mut stop = EmergencyStop::default();
            for (place, (node, is_pressed)) in messages.into_iter().enumerate() {
                if place == release {
                    stop.receive_live(false);
                }
                stop.receive_witness(node.into(), is_pressed);
                assert!(stop.is_pressed() || place >= release || place == messages.len() - 1);
            }
            assert!(!stop.is_pressed(), "released in place {release}");
        }
    }

    #[test]
    fn a_kept_history_counts_by_its_last_message() {
        let mut stop = EmergencyStop::default();
        stop.receive_kept(true);
        assert!(stop.is_pressed());
        stop.receive_kept(false);
        assert!(!stop.is_pressed());
    }
}
