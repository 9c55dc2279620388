//! Keeps an agent's model file up to date, on a thread of its own.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use mas_gp_core::learning::{PhysicalKernel, TorqueModel};
use mas_gp_core::model::Arm;
use mas_gp_core::support::{Error, Result};

use super::save;

/// The pause after each write, which keeps a burst of samples from occupying a core and the disk.
const PAUSE: Duration = Duration::from_millis(500);

/// A spare model goes back and forth between the caller and the thread, so the caller neither waits
/// nor allocates. A full disk gives a warning, and each later offer is a new try.
pub struct ModelWriter {
    to_save: SyncSender<TorqueModel>,
    spare: Receiver<TorqueModel>,
    thread: JoinHandle<()>,
}

impl ModelWriter {
    /// It writes nothing before the first offer.
    pub fn new(path: PathBuf, arm: &Arm) -> Result<Self> {
        // There is room for the spare and for the last model.
        let (to_save, incoming) = mpsc::sync_channel(2);
        let (outgoing, spare) = mpsc::sync_channel(1);
        outgoing.try_send(PhysicalKernel::new(arm).prior()).ok();
        let mut file = ModelSaver { path, arm: arm.clone(), saved: None, is_failing: false };
        let thread = thread::Builder::new()
            .name("model".into())
            .spawn(move || file.serve(&incoming, &outgoing))
            .map_err(|error| {
                Error::run(format!("cannot start a thread to save the model: {error}"))
            })?;
        Ok(Self { to_save, spare, thread })
    }

    /// Hands a copy of the model to the thread, if that is free. Call it often.
    pub fn offer(&self, model: &TorqueModel) {
        if let Ok(mut copy) = self.spare.try_recv() {
            copy.copy_from(model);
            self.to_save.try_send(copy).ok();
        }
    }

    /// Waits until this last model is written, or has been warned about.
    pub fn finish(self, model: &TorqueModel) {
        // The thread listens for as long as this sender lives.
        self.to_save.send(model.clone()).ok();
        drop(self.to_save);
        if let Err(panic) = self.thread.join() {
            std::panic::resume_unwind(panic);
        }
    }
}

struct ModelSaver {
    path: PathBuf,
    arm: Arm,
    /// What the file holds.
    saved: Option<TorqueModel>,
    is_failing: bool,
}

impl ModelSaver {
    fn serve(&mut self, incoming: &Receiver<TorqueModel>, outgoing: &SyncSender<TorqueModel>) {
        let mut spare = None;
        loop {
            match incoming.recv_timeout(PAUSE) {
                Ok(model) => self.write(spare.insert(model)),
                Err(RecvTimeoutError::Timeout) => {
                    _ = spare.take().map(|it| outgoing.try_send(it).is_ok())
                }
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        if self.is_failing {
            tracing::warn!("{}: the last model could not be saved", self.path.display());
        }
    }

    fn write(&mut self, model: &TorqueModel) {
        let is_saved = self.saved.as_ref() == Some(model);
        let outcome = if is_saved { Ok(()) } else { save(&self.path, &self.arm, model) };
        match &outcome {
            Ok(()) if is_saved => {}
            Ok(()) => self.saved = Some(model.clone()),
            Err(_) if self.is_failing => {}
            Err(error) => tracing::warn!("{error}; the run goes on, and keeps trying"),
        }
        self.is_failing = outcome.is_err();
    }
}
