//! Publishers and subscriptions that carry a [`Message`] as its bytes.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::rc::{Rc, Weak};

use futures::stream::LocalBoxStream;
use futures::{FutureExt, StreamExt};
use mas_gp_core::support::{Error, Result};
use r2r::QosProfile;

use crate::lab::record::Message;

/// How many messages a [`Qos::Lossless`] publisher keeps for a subscriber that is late.
pub const HISTORY: usize = 256;

/// How many messages a subscription queues before it drops the oldest.
const BACKLOG: usize = 4096;

/// The QoS profiles in use. No publisher ever blocks on a subscriber.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Qos {
    /// Reliable, and a subscriber that is discovered late gets the last [`HISTORY`] messages. Such
    /// a publisher is compatible with every subscriber.
    Lossless,
    /// Reliable and volatile, so that a late subscriber gets no old commands.
    Reliable,
    /// Best-effort, so a lost message delays no other. It can subscribe to any publisher.
    Newest,
    /// Reliable, and a subscriber that comes late gets the last message.
    Latched,
}

impl Qos {
    pub(super) fn for_publisher(self) -> QosProfile {
        let profile = QosProfile::default();
        match self {
            Self::Lossless => profile.reliable().transient_local().keep_last(HISTORY),
            Self::Reliable => profile.reliable().volatile().keep_last(16),
            Self::Newest => profile.best_effort().volatile().keep_last(16),
            Self::Latched => profile.reliable().transient_local().keep_last(1),
        }
    }

    pub(super) fn for_subscription(self) -> QosProfile {
        match self {
            Self::Lossless => self.for_publisher().keep_last(BACKLOG),
            _ => self.for_publisher(),
        }
    }
}

pub struct Publisher<M> {
    raw: r2r::PublisherUntyped,
    topic: String,
    message: PhantomData<M>,
}

impl<M: Message> Publisher<M> {
    pub(super) fn new(raw: r2r::PublisherUntyped, topic: &str) -> Self {
        Self { raw, topic: topic.to_owned(), message: PhantomData }
    }

    /// Whether another process subscribes.
    pub fn has_subscribers(&self) -> bool {
        self.raw.get_inter_process_subscription_count().is_ok_and(|count| count > 0)
    }

    pub fn send(&self, message: &M) -> Result<()> {
        self.raw
            .publish_raw(&message.encode())
            .map_err(|error| Error::run(format!("cannot publish on {}: {error}", self.topic)))
    }
}

type Queue = RefCell<VecDeque<Vec<u8>>>;

/// The messages of one topic, oldest first. They arrive while the node spins.
pub struct Subscription<M> {
    queue: Rc<Queue>,
    message: PhantomData<M>,
}

impl<M: Message> Subscription<M> {
    pub(super) fn new(stream: LocalBoxStream<'static, Vec<u8>>) -> (Self, Forwarder) {
        let queue = Rc::default();
        let forwarder = Forwarder { stream, queue: Rc::downgrade(&queue) };
        (Self { queue, message: PhantomData }, forwarder)
    }

    pub fn take_bytes(&mut self) -> Option<Vec<u8>> {
        self.queue.borrow_mut().pop_front()
    }

    /// The oldest queued message; an error if its bytes do not decode.
    pub fn take(&mut self) -> Option<Result<M, cdr::Error>> {
        self.take_bytes().map(|bytes| M::decode(&bytes))
    }

    /// The queued messages, skipping those that do not decode.
    pub fn drain(&mut self) -> impl Iterator<Item = M> {
        std::iter::from_fn(|| self.take()).flatten()
    }
}

/// Moves messages into a subscription's queue, since r2r's channel holds ten and drops the rest.
pub(super) struct Forwarder {
    stream: LocalBoxStream<'static, Vec<u8>>,
    queue: Weak<Queue>,
}

impl Forwarder {
    /// Says whether anything arrived; `None` once the subscription is gone.
    pub(super) fn forward(&mut self) -> Option<bool> {
        let queue = self.queue.upgrade()?;
        let mut queue = queue.borrow_mut();
        let mut arrived = false;
        while let Some(Some(bytes)) = self.stream.next().now_or_never() {
            if queue.len() == BACKLOG {
                queue.pop_front();
            }
            queue.push_back(bytes);
            arrived = true;
        }
        Some(arrived)
    }
}
