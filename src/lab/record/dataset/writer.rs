//! Appends samples to an agent's file, on a thread of its own.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::TriggerEvent;

use super::{DatasetSchema, read};

/// How much may wait in memory for a disk that is full: hours of samples.
const MAX_BACKLOG_BYTES: usize = 64_000_000;

/// Writes each sample as it comes. A slow or full disk never blocks the caller: the samples wait in
/// memory, with a warning, and are written once the disk works again.
#[derive(Debug)]
pub struct DatasetWriter {
    rows: Sender<Vec<f64>>,
    thread: JoinHandle<()>,
}

impl DatasetWriter {
    /// Continues the file at `path`, or begins it. Refuses one that was made for another plant.
    pub fn append_to(path: &Path, schema: &DatasetSchema) -> Result<Self> {
        let mut file = Appender::resume(path, schema)?;
        let (rows, receiver) = mpsc::channel();
        let thread = thread::Builder::new()
            .name("dataset".into())
            .spawn(move || file.serve(&receiver))
            .map_err(|error| {
                Error::run(format!("cannot start a thread to save samples: {error}"))
            })?;
        Ok(Self { rows, thread })
    }

    pub fn push(&mut self, event: &TriggerEvent) {
        // The thread listens for as long as this sender lives.
        self.rows.send([&[event.time], &event.input[..], &event.label[..]].concat()).ok();
    }

    /// Waits until everything is written, or has been warned about.
    pub fn finish(self) {
        drop(self.rows);
        if let Err(panic) = self.thread.join() {
            std::panic::resume_unwind(panic);
        }
    }
}

struct Appender {
    path: PathBuf,
    tag: String,
    /// The length of the file's complete lines, in bytes. Anything beyond is left from a failed
    /// write.
    length: u64,
    backlog: String,
    dropped: usize,
    failing: bool,
}

impl Appender {
    fn resume(path: &Path, schema: &DatasetSchema) -> Result<Self> {
        let in_file = |error| Error::file(path, error);
        let length = match path.is_file() {
            true => read(path, schema).and_then(|_| schema.intact_length(path).map_err(in_file))?,
            false => Some(0),
        };
        let Some(length) = length else {
            let cause = "was saved in another form, so samples cannot be added to it; \
                         move it, and name it in learning.dataset";
            return Err(Error::file(path, cause));
        };
        let backlog = match length {
            0 => schema.header(),
            _ if byte_at(path, length - 1).map_err(in_file)? == b'\n' => String::new(),
            _ => "\n".to_owned(),
        };
        let path = path.to_owned();
        Ok(Self { path, tag: schema.tag(), length, backlog, dropped: 0, failing: false })
    }

    fn serve(&mut self, rows: &Receiver<Vec<f64>>) {
        self.flush();
        while let Ok(first) = rows.recv() {
            std::iter::once(first).chain(rows.try_iter()).for_each(|row| self.add(&row));
            self.flush();
        }
        self.flush();
        let lost = self.dropped + self.backlog.matches(&self.tag).count();
        if lost > 0 {
            tracing::warn!("{}: {lost} samples could not be saved", self.path.display());
        }
    }

    fn add(&mut self, row: &[f64]) {
        if self.backlog.len() > MAX_BACKLOG_BYTES {
            self.dropped += 1;
            return;
        }
        // `{:?}` prints the fewest digits that read back as the same number.
        self.backlog.extend(row.iter().map(|value| format!("{value:?},")));
        self.backlog.extend([&self.tag, "\n"]);
    }

    fn flush(&mut self) {
        if self.backlog.is_empty() {
            return;
        }
        let outcome = self.write();
        match &outcome {
            Ok(()) => self.length += std::mem::take(&mut self.backlog).len() as u64,
            Err(_) if self.failing => {}
            Err(error) => tracing::warn!(
                "{}: cannot save samples ({error}); the run goes on, and keeps trying",
                self.path.display()
            ),
        }
        self.failing = outcome.is_err();
    }

    /// Reopens the file each time, because a run can have more agents than the limit on open files.
    fn write(&self) -> io::Result<()> {
        if self.length == 0 {
            self.path.parent().map_or(Ok(()), fs::create_dir_all)?;
        }
        let mut file = OpenOptions::new().write(true).create(self.length == 0).open(&self.path)?;
        if file.metadata()?.len() > self.length {
            file.set_len(self.length)?;
        }
        file.seek(SeekFrom::End(0))?;
        file.write_all(self.backlog.as_bytes())
    }
}

fn byte_at(path: &Path, offset: u64) -> io::Result<u8> {
    let mut byte = [0];
    File::open(path)?.read_exact_at(&mut byte, offset).map(|()| byte[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_wait_while_the_disk_fails_and_are_written_when_it_works() {
        let run = tempfile::tempdir().unwrap();
        let path = run.path().join("agent1.csv");
        std::os::unix::fs::symlink("/dev/full", &path).unwrap();
        let schema = DatasetSchema { plant: "a".into(), inputs: vec!["x1".into()], outputs: 1 };
        let mut file = Appender::resume(&path, &schema).unwrap();
        file.add(&[0.0, 1.0, 2.0]);
        file.flush();
        assert!(file.failing);

        // A disk that fills up takes the first part of a write.
        fs::remove_file(&path).unwrap();
        fs::write(&path, "time,x").unwrap();
        file.add(&[0.1, 3.0, 4.0]);
        file.flush();
        let samples = super::super::load(&path, 0, &schema).unwrap();
        assert_eq!(samples.iter().map(|sample| sample.label[0]).collect::<Vec<_>>(), [2.0, 4.0]);
    }
}
