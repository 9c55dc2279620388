//! Logs from a thread of its own: a terminal that is paused or closed must not stop a torque.

use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use crate::safety::Remark;

pub struct Voice {
    speaker: Option<(SyncSender<Remark>, JoinHandle<()>)>,
}

impl Voice {
    /// Past this many remarks that wait, new ones are dropped.
    const BACKLOG: usize = 256;

    pub fn new(name: &str) -> Self {
        let (name, (sender, remarks)) = (name.to_owned(), mpsc::sync_channel(Self::BACKLOG));
        let thread = thread::spawn(move || {
            for remark in remarks {
                match remark {
                    Remark::Info(text) => tracing::info!("{name}: {text}"),
                    Remark::Warning(text) => tracing::warn!("{name}: {text}"),
                }
            }
        });
        Self { speaker: Some((sender, thread)) }
    }

    pub fn say(&self, remarks: impl IntoIterator<Item = Remark>) {
        let Some((sender, _)) = &self.speaker else { return };
        for remark in remarks {
            sender.try_send(remark).ok();
        }
    }
}

impl Drop for Voice {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.speaker.take() {
            drop(sender);
            thread.join().ok();
        }
    }
}
