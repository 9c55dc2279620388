//! Copies the log to `/rosout`, which r2r does not publish.

use std::fmt::{Debug, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mas_gp_core::support::{Error, Result};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer};

use super::standard::{Log, time_of};
use super::time::system_time;
use super::{Node, Publisher, Qos};

const INFO: u8 = 20;
const WARN: u8 = 30;
const ERROR: u8 = 40;
/// How many lines are kept until a node exists. Some commands never make one.
const BACKLOG: usize = 32;

enum LogSink {
    Waiting(Vec<Log>),
    Connected { publisher: Publisher<Log>, logger: String },
}

fn sink() -> MutexGuard<'static, LogSink> {
    static SINK: Mutex<LogSink> = Mutex::new(LogSink::Waiting(Vec::new()));
    SINK.lock().unwrap_or_else(PoisonError::into_inner)
}

impl LogSink {
    fn take(&mut self, line: Log) {
        match self {
            Self::Waiting(lines) => lines.extend((lines.len() < BACKLOG).then_some(line)),
            // This fails once the node is gone, and the terminal has the line anyway.
            Self::Connected { publisher, logger } => {
                _ = publisher.send(&Log { name: logger.clone(), ..line });
            }
        }
    }
}

/// Publishes the lines so far, and all that follow, from this node.
pub(super) fn connect(node: &mut Node) -> Result<()> {
    let publisher = node.publisher("/rosout", Qos::Lossless)?;
    let connected = LogSink::Connected { publisher, logger: node.raw.logger().to_owned() };
    let mut sink = sink();
    if let LogSink::Waiting(lines) = std::mem::replace(&mut *sink, connected) {
        lines.into_iter().for_each(|line| sink.take(line));
    }
    Ok(())
}

/// Publishes the error that ends a node. The program prints it only after the node has gone.
pub(super) fn report(failure: &Error) {
    publish(ERROR, failure.to_string());
}

fn publish(level: u8, msg: String) {
    sink().take(Log { stamp: time_of(system_time()), level, msg, ..Log::default() });
}

pub struct Rosout;

impl<S: Subscriber> Layer<S> for Rosout {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| _ = write!(text, "{value:?}"));
        let level = match *event.metadata().level() {
            Level::ERROR => ERROR,
            Level::WARN => WARN,
            _ => INFO,
        };
        publish(level, text);
    }
}
