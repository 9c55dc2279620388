//! Publishers and subscriptions that carry a [`Message`] as its bytes.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::rc::{Rc, Weak};

use futures::stream::LocalBoxStream;
use futures::{FutureExt, StreamExt};
use mas_gp_core::support::{Error, Result};
use r2r::QosProfile;
use r2r::std_msgs::msg::MultiArrayLayout;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::refill::Refill;
use super::standard::Float64MultiArray;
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
    /// The last message, whose memory the next one takes.
    bytes: RefCell<Vec<u8>>,
    message: PhantomData<M>,
}

impl<M: Message> Publisher<M> {
    pub(super) fn new(raw: r2r::PublisherUntyped, topic: &str) -> Self {
        Self { raw, topic: topic.to_owned(), bytes: RefCell::default(), message: PhantomData }
    }

    /// Whether another process subscribes.
    pub fn has_subscribers(&self) -> bool {
        self.raw.get_inter_process_subscription_count().is_ok_and(|count| count > 0)
    }

    pub fn send(&self, message: &M) -> Result<()> {
        self.send_fields(message)
    }

    /// `fields` must encode as an `M` does.
    fn send_fields(&self, fields: &impl Serialize) -> Result<()> {
        let mut bytes = self.bytes.borrow_mut();
        bytes.clear();
        cdr::serialize_into::<_, _, _, cdr::CdrLe>(&mut *bytes, fields, cdr::Infinite)
            .map_err(Error::run)?;
        self.raw
            .publish_raw(&bytes)
            .map_err(|error| Error::run(format!("cannot publish on {}: {error}", self.topic)))
    }
}

impl Publisher<Float64MultiArray> {
    /// Sends plain numbers, such as the torques for a ros2_control forward controller.
    pub fn send_numbers(&self, numbers: &[f64]) -> Result<()> {
        self.send_fields(&(MultiArrayLayout::default(), numbers))
    }
}

type Queue = RefCell<VecDeque<Vec<u8>>>;

/// The messages of one topic, oldest first. They arrive while the node spins.
pub struct Subscription<M> {
    queue: Rc<Queue>,
    /// The last one that was lent.
    message: Option<M>,
}

impl<M: Message> Subscription<M> {
    pub(super) fn new(stream: LocalBoxStream<'static, Vec<u8>>) -> (Self, Forwarder) {
        // More than a node takes in when it catches up, so that this does not allocate.
        let queue = Rc::new(RefCell::new(VecDeque::with_capacity(64)));
        let forwarder = Forwarder { stream, queue: Rc::downgrade(&queue) };
        (Self { queue, message: None }, forwarder)
    }

    pub fn take_bytes(&mut self) -> Option<Vec<u8>> {
        self.queue.borrow_mut().pop_front()
    }

    /// The queued messages, skipping those that do not decode.
    pub fn drain(&mut self) -> impl Iterator<Item = M> {
        std::iter::from_fn(|| self.take_bytes()).filter_map(|bytes| M::decode(&bytes).ok())
    }

    /// The first field of the newest queued message, which stays queued.
    pub fn peek<T: DeserializeOwned>(&self) -> Option<T> {
        cdr::deserialize(self.queue.borrow().back()?).ok()
    }
}

/// Unlike [`drain`](Self::drain), these do not allocate once a message as large has come.
impl<M: Message + Refill> Subscription<M> {
    /// The oldest queued message; an error if its bytes do not decode.
    pub fn lend(&mut self) -> Option<Result<&M, cdr::Error>> {
        let bytes = self.take_bytes()?;
        let message = self.message.get_or_insert_default();
        Some(message.refill(&bytes).map(|()| &*message))
    }

    /// Shows each queued message, skipping those that do not decode.
    pub fn read_each(&mut self, mut read: impl FnMut(&M)) {
        while let Some(message) = self.lend() {
            if let Ok(message) = message {
                read(message);
            }
        }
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
