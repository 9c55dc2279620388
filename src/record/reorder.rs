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
const SHORTEST_LEAP: f64 = 1.0;

#[derive(Debug, Default)]
struct Sender {
    newest: Option<Stamp>,
    epoch: u64,
    /// A piece that leapt. The next one shows whether the clock did.
    suspect: Option<RunMessage>,
    /// Its clock went back, and most others' have not yet.
    behind: bool,
}

/// Holds a bounded number of pieces back, so that one topic may lag behind the others.
///
/// When most senders' clocks jump back, as on a reset of Gazebo, a new *epoch* begins, which comes
/// after all of the last one.
#[derive(Debug)]
pub struct Reorder {
    /// By epoch, stamp and arrival.
    waiting: BTreeMap<(u64, Stamp, u64), RunMessage>,
    capacity: usize,
    /// In s.
    leap: f64,
    arrivals: u64,
    senders: Vec<Sender>,
    epoch: u64,
    /// The pieces whose stamps fit nowhere.
    pub strays: u64,
}

impl Reorder {
    pub fn new(agents: usize, period: f64) -> Self {
        Self {
            waiting: BTreeMap::new(),
            // 20 s of the paper's run, and never under 128 ticks.
            capacity: (128 * (agents + 2)).max(1 << 15),
            leap: SHORTEST_LEAP.max(4.0 * period),
            arrivals: 0,
            senders: std::iter::repeat_with(Sender::default).take(agents + 2).collect(),
            epoch: 0,
            strays: 0,
        }
    }

    /// The piece's agent must exist.
    pub fn push(&mut self, piece: RunMessage) {
        let (index, stamp) = (piece.sender(), piece.stamp());
        if self.senders[index].newest.is_none() {
            self.senders[index].epoch = self.epoch;
        }
        // Events are too far apart to tell a leap by, so they follow their agent's states.
        if matches!(piece, RunMessage::Event(_)) {
            return self.enqueue(piece);
        }
        let leap = self.leap;
        let leaps = |sender: &Sender| sender.newest.is_some_and(|at| stamp.since(at).abs() > leap);
        if let Some(suspect) = self.senders[index].suspect.take() {
            if leaps(&self.senders[index]) && stamp >= suspect.stamp() {
                self.follow_leap(suspect);
            } else {
                self.strays += 1;
            }
        }
        let sender = &mut self.senders[index];
        if leaps(sender) {
            sender.suspect = Some(piece);
        } else {
            (sender.newest, sender.behind) = (Some(stamp), false);
            self.enqueue(piece);
        }
    }

    fn follow_leap(&mut self, piece: RunMessage) {
        let index = piece.sender();
        let sender = &mut self.senders[index];
        if sender.epoch == self.epoch && sender.newest > Some(piece.stamp()) {
            sender.behind = true;
            let heard = self.senders.iter().filter(|sender| sender.newest.is_some()).count();
            if 2 * self.senders.iter().filter(|sender| sender.behind).count() <= heard {
                self.strays += 1;
                return;
            }
            self.epoch += 1;
            self.senders.iter_mut().for_each(|sender| sender.behind = false);
        }
        let sender = &mut self.senders[index];
        (sender.epoch, sender.newest) = (self.epoch, Some(piece.stamp()));
        self.enqueue(piece);
    }

    fn enqueue(&mut self, piece: RunMessage) {
        self.arrivals += 1;
        let epoch = self.senders[piece.sender()].epoch;
        self.waiting.insert((epoch, piece.stamp(), self.arrivals), piece);
    }

    /// The earliest piece with its epoch, once nothing earlier is expected.
    pub fn pop(&mut self) -> Option<(u64, RunMessage)> {
        if self.waiting.len() <= self.capacity {
            return None;
        }
        self.waiting.pop_first().map(|((epoch, ..), piece)| (epoch, piece))
    }

    /// Nothing more will come, so nothing is held back any longer.
    pub fn close(&mut self) {
        self.capacity = 0;
        self.strays +=
            self.senders.iter_mut().filter_map(|sender| sender.suspect.take()).count() as u64;
    }
}
