//! Decodes the messages of every tick into the memory of the last one, where serde would allocate
//! each list and each name anew.

use cdr::{CdrBe, CdrLe, Encapsulation, Error, Infinite, Result};
use mas_gp_core::wire::*;
use r2r::builtin_interfaces::msg::Time;
use serde::Deserialize;

use super::standard::{Header, JointState};

type Reader<'a, C> = cdr::Deserializer<&'a [u8], Infinite, <C as Encapsulation>::E>;

pub trait Refill: Default {
    /// As `Message::decode`. After an error it holds parts of two messages.
    fn refill(&mut self, bytes: &[u8]) -> Result<()> {
        match bytes {
            [_, 0, _, _, body @ ..] => {
                self.read::<CdrBe>(&mut Reader::<CdrBe>::new(body, Infinite))
            }
            [_, 1, _, _, body @ ..] => {
                self.read::<CdrLe>(&mut Reader::<CdrLe>::new(body, Infinite))
            }
            _ => Err(Error::InvalidEncapsulation),
        }
    }

    fn read<C: Encapsulation>(&mut self, from: &mut Reader<C>) -> Result<()>;
}

impl<T: Refill> Refill for Vec<T> {
    fn read<C: Encapsulation>(&mut self, from: &mut Reader<C>) -> Result<()> {
        let length = u32::deserialize(&mut *from)? as usize;
        self.truncate(length);
        for index in 0..length {
            // One at a time, since a corrupt length may ask for gigabytes.
            if index == self.len() {
                self.push(T::default());
            }
            self[index].read::<C>(from)?;
        }
        Ok(())
    }
}

impl Refill for String {
    fn read<C: Encapsulation>(&mut self, from: &mut Reader<C>) -> Result<()> {
        let mut bytes = std::mem::take(self).into_bytes();
        bytes.read::<C>(from)?;
        bytes.pop(); // The closing zero.
        *self = Self::from_utf8(bytes).map_err(|it| Error::InvalidUtf8Encoding(it.utf8_error()))?;
        Ok(())
    }
}

macro_rules! without_lists {
    ($($type:ty),*) => {$(
        impl Refill for $type {
            fn read<C: Encapsulation>(&mut self, from: &mut Reader<C>) -> Result<()> {
                *self = Self::deserialize(from)?;
                Ok(())
            }
        }
    )*};
}

without_lists!(bool, u8, u32, u64, f64, Stamp, Time, Mode, StopCause, GuardMode, GuardCause);

macro_rules! field_by_field {
    ($($type:ident { $($field:ident),* })*) => {
        $(impl Refill for $type {
            fn read<C: Encapsulation>(&mut self, from: &mut Reader<C>) -> Result<()> {
                $(self.$field.read::<C>(from)?;)*
                Ok(())
            }
        })*

        #[test]
        fn each_message_lists_all_its_fields_in_their_order() {$(
            let message = serde_json::to_value($type::default()).unwrap();
            let fields = Vec::from_iter(message.as_object().unwrap().keys());
            assert_eq!(fields, [$(stringify!($field)),*]);
        )*}
    };
}

field_by_field! {
    Header { stamp, frame_id }
    JointState { header, name, position, velocity, effort }
    LeaderState { stamp, tick, time, phase, phase_rate, state, acceleration }
    AgentState {
        stamp, agent, tick, time, mode, state, offset, acceleration, leader_stamp, leader_time,
        leader_phase, leader_phase_rate, leader_state, leader_acceleration, commanding, stop_cause,
        warnings, coordinates, command, estimate, disturbance, eta, eta_if_stored, consensus_error,
        samples, kept, label_violations, command_delay, malformed
    }
    Predictions { stamp, agent, tick, peers, means, variances }
    JointPredictions { stamp, agent, tick, query, peers, queries, means, variances }
    StoreOrder { stamp, tick, measure, threshold, agents }
    GuardState { stamp, agent, mode, cause, is_unconfirmed, takeovers, command, detail }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::record::Message;
    use crate::ros::nodes::standard::header;

    fn joint_state(names: &[&str]) -> JointState {
        let values = |first: f64| Vec::from_iter((0..names.len()).map(|k| first + k as f64));
        JointState {
            header: header(Stamp { sec: 3, nanosec: 4 }, names.first().unwrap_or(&"")),
            name: names.iter().map(ToString::to_string).collect(),
            position: values(0.5),
            velocity: values(-7.0),
            effort: Vec::new(),
        }
    }

    #[test]
    fn nothing_stays_of_the_message_before_in_either_byte_order() {
        let mut kept = JointState::default();
        for names in [&["shoulder", "Ellbogen_ü"][..], &["a"], &[], &["wrist", "", "tool"]] {
            let sent = joint_state(names);
            kept.refill(&sent.encode()).unwrap();
            assert_eq!(kept, sent);
            kept = joint_state(&["left", "over"]);
            kept.refill(&cdr::serialize::<_, _, CdrBe>(&sent, Infinite).unwrap()).unwrap();
            assert_eq!(kept, sent);
        }
    }

    #[test]
    fn a_cut_or_corrupt_message_is_refused_in_little_memory() {
        let bytes = joint_state(&["shoulder", "elbow"]).encode();
        let mut kept = JointState::default();
        for length in 0..bytes.len() {
            assert!(kept.refill(&bytes[..length]).is_err(), "{length}");
        }
        // The length of the frame's name.
        let corrupt = [&bytes[..12], &[0xff; 4], &bytes[16..]].concat();
        let memory = allocation_counter::measure(|| assert!(kept.refill(&corrupt).is_err()));
        assert!(memory.bytes_max < 1000);
    }
}
