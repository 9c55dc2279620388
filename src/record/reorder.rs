//! Puts the messages of a run's topics into the order of their stamps.

use std::collections::BTreeMap;

use crate::wire::{AgentState, GroundTruth, LeaderState, Stamp, TriggerEvent};

/// A message that frames are made of.
#[derive(Debug, Clone, PartialEq)]
pub enum RunMessage {
    Leader(LeaderState),
    Truth(GroundTruth),
    Agent(Box<AgentState>),
    Event(TriggerEvent),
}

impl RunMessage {
    pub fn stamp(&self) -> Stamp {
        match self {
            Self::Leader(leader) => leader.stamp,
            Self::Truth(truth) => truth.stamp,
            Self::Agent(agent) => agent.stamp,
            Self::Event(event) => event.stamp,
        }
    }

    /// Who sent it: 0 for the leader, 1 for the plant, then the agents.
    pub fn sender(&self) -> usize {
        match self {
            Self::Leader(_) => 0,
            Self::Truth(_) => 1,
            Self::Agent(agent) => 1 + agent.agent as usize,
            Self::Event(event) => 1 + event.agent as usize,
        }
    }
}

/// A stamp further than this from its sender's last one, in s, is a jump or a fault.
const MIN_JUMP: f64 = 1.0;

#[derive(Debug, Default)]
struct SenderClock {
    newest: Option<Stamp>,
    epoch: u64,
    /// A piece that leapt. The next one shows whether the clock did.
    unconfirmed: Option<RunMessage>,
    /// Its clock went back, and most others' have not yet.
    jumped_back: bool,
}

/// Holds a bounded number of pieces back, so that one topic may lag behind the others.
///
/// When most senders' clocks jump back, as on a reset of Gazebo, a new *epoch* begins, which comes
/// after all of the last one.
#[derive(Debug)]
pub struct ReorderBuffer {
    /// By epoch, stamp and arrival.
    waiting: BTreeMap<(u64, Stamp, u64), RunMessage>,
    capacity: usize,
    /// In s.
    jump_threshold: f64,
    arrivals: u64,
    senders: Vec<SenderClock>,
    epoch: u64,
    /// The pieces whose stamps fit nowhere.
    pub dropped: u64,
}

impl ReorderBuffer {
    pub fn new(agents: usize, period: f64) -> Self {
        Self {
            waiting: BTreeMap::new(),
            // 20 s of the paper's run, and never under 128 ticks.
            capacity: (128 * (agents + 2)).max(1 << 15),
            jump_threshold: MIN_JUMP.max(4.0 * period),
            arrivals: 0,
            senders: std::iter::repeat_with(SenderClock::default).take(agents + 2).collect(),
            epoch: 0,
            dropped: 0,
        }
    }

    /// The piece's agent must exist.
    pub fn push(&mut self, message: RunMessage) {
        let (index, stamp) = (message.sender(), message.stamp());
        if self.senders[index].newest.is_none() {
            self.senders[index].epoch = self.epoch;
        }
        // Events are too far apart to tell a leap by, so they follow their agent's states.
        if matches!(message, RunMessage::Event(_)) {
            return self.enqueue(message);
        }
        let jump_threshold = self.jump_threshold;
        let jumps = |sender: &SenderClock| {
            sender.newest.is_some_and(|at| stamp.since(at).abs() > jump_threshold)
        };
        if let Some(unconfirmed) = self.senders[index].unconfirmed.take() {
            if jumps(&self.senders[index]) && stamp >= unconfirmed.stamp() {
                self.accept_jump(unconfirmed);
            } else {
                self.dropped += 1;
            }
        }
        let sender = &mut self.senders[index];
        if jumps(sender) {
            sender.unconfirmed = Some(message);
        } else {
            (sender.newest, sender.jumped_back) = (Some(stamp), false);
            self.enqueue(message);
        }
    }

    fn accept_jump(&mut self, message: RunMessage) {
        let index = message.sender();
        let sender = &mut self.senders[index];
        if sender.epoch == self.epoch && sender.newest > Some(message.stamp()) {
            sender.jumped_back = true;
            let heard = self.senders.iter().filter(|sender| sender.newest.is_some()).count();
            if 2 * self.senders.iter().filter(|sender| sender.jumped_back).count() <= heard {
                self.dropped += 1;
                return;
            }
            self.epoch += 1;
            self.senders.iter_mut().for_each(|sender| sender.jumped_back = false);
        }
        let sender = &mut self.senders[index];
        (sender.epoch, sender.newest) = (self.epoch, Some(message.stamp()));
        self.enqueue(message);
    }

    fn enqueue(&mut self, message: RunMessage) {
        self.arrivals += 1;
        let epoch = self.senders[message.sender()].epoch;
        self.waiting.insert((epoch, message.stamp(), self.arrivals), message);
    }

    /// The earliest piece with its epoch, once nothing earlier is expected.
    pub fn pop(&mut self) -> Option<(u64, RunMessage)> {
        if self.waiting.len() <= self.capacity {
            return None;
        }
        self.waiting.pop_first().map(|((epoch, ..), message)| (epoch, message))
    }

    /// Nothing more will come, so nothing is held back any longer.
    pub fn close(&mut self) {
        self.capacity = 0;
        self.dropped +=
            self.senders.iter_mut().filter_map(|sender| sender.unconfirmed.take()).count() as u64;
    }
}
