//! Joins the messages of a run's topics into frames, by their stamps.

use mas_gp_core::model::extrapolate;
use mas_gp_core::wire::{AgentState, LeaderState, Stamp};

use super::frame::relayed_leader;
use super::reorder::ReorderBuffer;
use super::{Frame, RunMessage};

/// A frame without a new state of an agent reuses its last one up to this age, in s.
const AGENT_TIMEOUT: f64 = 0.05;
/// The leader's last state is extrapolated up to this age, in s.
const LEADER_TIMEOUT: f64 = 0.25;
/// If the leader's time differs from what the stamps predict by more than this, in s, it has
/// jumped.
const TIME_TOLERANCE: f64 = 0.5;
/// A longer gap between frames, in s, is treated as a clock jump and shortened to one tick.
const MAX_GAP: f64 = 3600.0;

/// Builds frames in time order from messages that may arrive out of order.
///
/// A frame spans one period from its earliest stamp. In lockstep, that reproduces the simulator's
/// frames exactly. Real arms are not synchronized, so each keeps its own stamp in the frame.
#[derive(Debug, Default)]
pub struct Assembler {
    period: f64,
    buffer: ReorderBuffer,
    /// The first message of the next frame, with its epoch.
    next: Option<(u64, RunMessage)>,
    frame: Frame,
    /// Whether `frame` was handed out.
    delivered: bool,
    /// The epoch and the stamp at which the frame under construction starts.
    start: Option<(u64, Stamp)>,
    /// By sender: whether it is in the frame under construction.
    fresh: Vec<bool>,
    newest_leader: Option<LeaderState>,
    /// The epoch, stamp and time of the last frame that was handed out.
    previous: Option<(u64, Stamp, f64)>,
    /// Added to the leader's time, in s, so that the frames' time stays continuous when it jumps.
    shift: Option<f64>,
    has_states: bool,
    closed: bool,
    /// How many messages were invalid. The caller adds those that it could not decode.
    pub malformed: u64,
    late: u64,
    first_jump: Option<f64>,
    longest_gap: (f64, f64),
}

impl Assembler {
    /// `period` is the time between two states of an agent, in s.
    pub fn new(agents: usize, period: f64) -> Self {
        Self {
            period,
            buffer: ReorderBuffer::new(agents, period),
            frame: Frame { agents: vec![AgentState::default(); agents], ..Frame::default() },
            fresh: vec![false; agents + 2],
            ..Self::default()
        }
    }

    /// Adds a message. An invalid one is counted as malformed and dropped.
    pub fn push(&mut self, message: RunMessage) {
        let agents = self.frame.agents.len();
        let exists = |number: u32| (1..=agents).contains(&(number as usize));
        let is_valid = match &message {
            RunMessage::Leader(leader) => is_valid_leader(leader),
            RunMessage::Truth(truth) => {
                [&truth.states, &truth.unknown].iter().all(|all| all.len().is_multiple_of(agents))
            }
            RunMessage::Agent(agent) => exists(agent.agent) && !agent.state.is_empty(),
            RunMessage::Event(event) => exists(event.agent),
            RunMessage::Learning(status) => exists(status.agent) && status.has_whole_curves(),
        };
        if !is_valid {
            self.malformed += 1;
            return;
        }
        self.has_states |= matches!(message, RunMessage::Agent(_));
        self.buffer.push(message);
    }

    /// Ends the input, so that [`pop`](Self::pop) returns all remaining frames.
    pub fn close(&mut self) {
        self.closed = true;
        self.buffer.close();
    }

    /// The next finished frame. Frames come many ticks late, since a topic may lag.
    pub fn pop(&mut self) -> Option<&Frame> {
        if std::mem::take(&mut self.delivered) {
            self.frame.events.clear();
            self.frame.learning.clear();
        }
        while !self.delivered {
            match self.next.take().or_else(|| self.buffer.pop()) {
                Some((epoch, message)) if self.begins_next_frame(epoch, &message) => {
                    self.next = Some((epoch, message));
                    self.delivered = self.complete_frame();
                }
                Some((epoch, message)) => self.place(epoch, message),
                None if self.closed => {
                    // If events come after the last state, repeat the last frame to deliver them.
                    self.delivered = self.complete_frame()
                        || !self.frame.events.is_empty()
                        || !self.frame.learning.is_empty();
                    break;
                }
                None => break,
            }
        }
        self.delivered.then_some(&self.frame)
    }

    fn begins_next_frame(&self, epoch: u64, message: &RunMessage) -> bool {
        let repeats = !message.is_occasional() && self.fresh[message.sender()];
        self.start.is_some_and(|start| {
            (epoch, message.stamp()) > start
                && (epoch > start.0
                    || repeats
                    || message.stamp().since(start.1) > 0.99 * self.period)
        })
    }

    fn place(&mut self, epoch: u64, message: RunMessage) {
        let at = (epoch, message.stamp());
        let is_late = *self.start.get_or_insert(at) > at;
        let sender = message.sender();
        match message {
            // Even a late event is kept, because its sample was stored.
            RunMessage::Event(event) => return self.frame.events.push(event),
            RunMessage::Learning(status) => return self.frame.learning.push(status),
            _ if is_late => {
                self.late += 1;
                return;
            }
            RunMessage::Leader(leader) => self.newest_leader = Some(leader),
            RunMessage::Truth(truth) => self.frame.truth = Some(truth),
            RunMessage::Agent(agent) => self.frame.agents[sender - 2] = *agent,
        }
        self.fresh[sender] = true;
    }

    /// Finishes the frame, and returns whether to deliver it. A frame without a new state of any
    /// agent is skipped, unless the record has no agent states at all.
    fn complete_frame(&mut self) -> bool {
        let Some((epoch, stamp)) = self.start.take() else { return false };
        let has_fresh_agent = self.fresh[2..].contains(&true);
        self.fresh.fill(false);
        if self.has_states && !has_fresh_agent {
            return false;
        }
        let timeout = AGENT_TIMEOUT.max(2.5 * self.period);
        for agent in &mut self.frame.agents {
            if stamp.since(agent.stamp).abs() > timeout {
                agent.agent = 0;
            }
        }
        let leader = self.leader_at(stamp);
        let time = self.time_at(epoch, stamp, leader.as_ref().map(|leader| leader.time));
        self.frame.leader = LeaderState { stamp, time, ..leader.unwrap_or_default() };
        true
    }

    /// The leader's state extrapolated to `stamp`: from its own topic, or else from the newest copy
    /// that an agent has. `None` if both are too old.
    fn leader_at(&self, stamp: Stamp) -> Option<LeaderState> {
        let timeout = LEADER_TIMEOUT.max(2.5 * self.period);
        let is_recent = |leader: &LeaderState| stamp.since(leader.stamp).abs() <= timeout;
        let relayed = || {
            let informed = self.frame.present().filter(|(_, agent)| !agent.leader_state.is_empty());
            let (_, agent) = informed.max_by_key(|(_, agent)| agent.leader_stamp)?;
            Some(relayed_leader(agent))
        };
        let own = self.newest_leader.clone().filter(is_recent);
        let leader = own.or_else(|| relayed().filter(is_valid_leader).filter(is_recent))?;
        let dt = stamp.since(leader.stamp);
        let mut state = leader.state.clone();
        extrapolate(&leader.state, &leader.acceleration, dt, &mut state);
        Some(LeaderState { time: leader.time + dt, state, ..leader })
    }

    /// The frame's time, in s: the leader's time if that agrees with the stamps, or else the
    /// previous frame's time plus the step between the stamps. It never decreases.
    fn time_at(&mut self, epoch: u64, stamp: Stamp, leader_time: Option<f64>) -> f64 {
        let time = match self.previous {
            None => {
                self.shift = leader_time.map(|_| 0.0);
                let event_time = self.frame.events.first().map(|event| event.time);
                leader_time.or(event_time.filter(|&time| is_time(time))).unwrap_or(0.0)
            }
            Some((last_epoch, last_stamp, last_time)) => {
                let mut step = stamp.since(last_stamp);
                if epoch != last_epoch || !(0.0..MAX_GAP).contains(&step) {
                    step = self.period;
                    self.first_jump.get_or_insert(last_time);
                }
                if step > self.longest_gap.1 - self.longest_gap.0 {
                    self.longest_gap = (last_time, last_time + step);
                }
                self.follow_leader(last_time + step, leader_time).max(last_time)
            }
        };
        self.previous = Some((epoch, stamp, time));
        time
    }

    fn follow_leader(&mut self, expected: f64, leader_time: Option<f64>) -> f64 {
        let Some(leader_time) = leader_time else { return expected };
        match self.shift.map(|shift| leader_time + shift) {
            Some(time) if (time - expected).abs() <= TIME_TOLERANCE => return time,
            Some(_) => _ = self.first_jump.get_or_insert(expected),
            None => {}
        }
        self.shift = Some(expected - leader_time);
        expected
    }

    /// Warnings about dropped messages, clock jumps and gaps.
    pub fn warnings(&self) -> Vec<String> {
        let misplaced = self.late + self.buffer.dropped;
        let (from, to) = self.longest_gap;
        [
            (self.malformed > 0).then(|| {
                format!("malformed messages in the record were left out: {}", self.malformed)
            }),
            (misplaced > 0).then(|| {
                format!("messages whose stamps do not fit the others' were left out: {misplaced}")
            }),
            self.first_jump.map(|time| {
                format!(
                    "the clock jumped or the leader restarted at {time:.2} s; times here run on"
                )
            }),
            (self.has_states && to - from > LEADER_TIMEOUT.max(2.5 * self.period))
                .then(|| format!("no agent was recorded between {from:.2} s and {to:.2} s")),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

fn is_time(seconds: f64) -> bool {
    seconds.abs() < 1e10
}

fn is_valid_leader(leader: &LeaderState) -> bool {
    is_time(leader.time)
        && !leader.state.is_empty()
        && leader.state.len().is_multiple_of(leader.acceleration.len())
        && leader.state.iter().chain(&leader.acceleration).all(|value| value.is_finite())
}

#[cfg(test)]
mod tests;
