//! Logs from a thread of its own: a terminal that is paused or closed must not stop a torque.

use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use mas_gp_core::safety::LogEntry;

pub struct BackgroundLog {
    worker: Option<(SyncSender<LogEntry>, JoinHandle<()>)>,
}

impl BackgroundLog {
    /// While this many entries are queued, new ones are dropped.
    const BACKLOG: usize = 256;

    pub fn new(name: &str) -> Self {
        let (name, (sender, log_entries)) = (name.to_owned(), mpsc::sync_channel(Self::BACKLOG));
        let thread =
            thread::spawn(move || log_entries.iter().for_each(|entry: LogEntry| entry.log(&name)));
        Self { worker: Some((sender, thread)) }
    }

    pub fn write(&self, log_entries: impl IntoIterator<Item = LogEntry>) {
        let Some((sender, _)) = &self.worker else { return };
        for entry in log_entries {
            sender.try_send(entry).ok();
        }
    }
}

impl Drop for BackgroundLog {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.worker.take() {
            drop(sender);
            thread.join().ok();
        }
    }
}
