//! Streams messages into a new bag.

use std::fs::{self, File};
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{Stamp, topics};
use mcap::records::MessageHeader;

use super::message_type::{MessageType, StringMessage};
use super::metadata::{self, Metadata, Topic};
use crate::design::files::text;
use crate::lab::record::{Message, OwnMessage};

const MCAP_FILE: &str = "bag_0.mcap";

/// How much of the recording `kill -9` can lose while messages keep coming.
const FLUSH_INTERVAL: Duration = Duration::from_secs(1);

/// A topic of one [`BagWriter`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TopicId {
    index: usize,
    channel: u16,
}

/// Writes a rosbag2 bag. After an error, such as a full disk, what was flushed can still be read.
pub struct BagWriter {
    folder: PathBuf,
    mcap: mcap::Writer<BufWriter<File>>,
    topics: Vec<Topic>,
    /// The first and the last log time, in ns.
    span: Option<(u64, u64)>,
    /// The encoded scenario, held back so that it can take the log time of the first message.
    scenario: Option<(TopicId, Vec<u8>)>,
    flushed: Instant,
}

impl BagWriter {
    /// Makes the folder if need be, and refuses one that has a bag. The bag begins with the
    /// scenario as run, in YAML, so that it can be read without other files.
    pub fn create(folder: &Path, scenario: &str) -> Result<Self> {
        let [path, metadata] = Self::files_in(folder);
        if metadata.exists() {
            return Err(Error::file(folder, "cannot start a bag here: it holds one already"));
        }
        let file = fs::create_dir_all(folder)
            .and_then(|()| File::create_new(&path))
            .map_err(|error| Error::file(&path, format!("cannot start a bag here: {error}")))?;
        let mut bag = Self::with_file(file, folder)?;
        bag.write_scenario(scenario)?;
        Ok(bag)
    }

    /// The files that it writes.
    pub fn files_in(folder: &Path) -> [PathBuf; 2] {
        [MCAP_FILE, metadata::FILE_NAME].map(|name| folder.join(name))
    }

    fn with_file(file: File, folder: &Path) -> Result<Self> {
        let mcap = mcap::WriteOptions::new()
            .profile("ros2")
            .library(concat!("mas_gp ", env!("CARGO_PKG_VERSION")))
            .compression(Some(mcap::Compression::Zstd))
            .compression_level(1)
            .compression_threads(0)
            // Without seeking, a chunk is written whole, so a crash leaves no unfinished header.
            .disable_seeking(true)
            .create(BufWriter::new(file))
            .map_err(|error| write_error(folder, &error))?;
        Ok(Self {
            folder: folder.to_owned(),
            mcap,
            topics: Vec::new(),
            span: None,
            scenario: None,
            flushed: Instant::now(),
        })
    }

    pub fn add_topic<M: OwnMessage>(&mut self, name: &str) -> Result<TopicId> {
        self.declare(name, MessageType { name: M::TYPE, definition: M::DEFINITION }, false)
    }

    fn declare(&mut self, name: &str, message_type: MessageType, latched: bool) -> Result<TopicId> {
        let topic = Topic { name: name.to_owned(), message_type, latched, messages: 0 };
        let channel = self
            .mcap
            .add_schema(message_type.name, "ros2msg", message_type.schema().as_bytes())
            .and_then(|schema| {
                self.mcap.add_channel(schema, name, "cdr", &topic.channel_keys().into())
            })
            .map_err(|error| write_error(&self.folder, &error))?;
        self.topics.push(topic);
        Ok(TopicId { index: self.topics.len() - 1, channel })
    }

    fn write_scenario(&mut self, yaml: &str) -> Result<()> {
        let topic = self.declare(topics::SCENARIO, MessageType::STRING, true)?;
        self.scenario = Some((topic, StringMessage { data: yaml.to_owned() }.encode()));
        Ok(())
    }

    /// Records a message in CDR, with `stamp` as its log time.
    pub fn write(&mut self, topic: TopicId, stamp: Stamp, bytes: &[u8]) -> Result<()> {
        self.write_pending_scenario(stamp)?;
        let time = u64::try_from(stamp.nanos()).unwrap_or(0);
        let messages = &mut self.topics[topic.index].messages;
        let header = MessageHeader {
            channel_id: topic.channel,
            sequence: *messages as u32,
            log_time: time,
            publish_time: time,
        };
        self.mcap
            .write_to_known_channel(&header, bytes)
            .map_err(|error| write_error(&self.folder, &error))?;
        *messages += 1;
        let (first, last) = self.span.unwrap_or((time, time));
        self.span = Some((first.min(time), last.max(time)));
        if self.flushed.elapsed() >= FLUSH_INTERVAL { self.flush() } else { Ok(()) }
    }

    fn write_pending_scenario(&mut self, stamp: Stamp) -> Result<()> {
        match self.scenario.take() {
            Some((topic, bytes)) => self.write(topic, stamp, &bytes),
            None => Ok(()),
        }
    }

    /// Hands all messages so far to the operating system. [`write`](Self::write) does so once a
    /// second; call this when messages stop coming.
    pub fn flush(&mut self) -> Result<()> {
        self.flushed = Instant::now();
        self.mcap.flush().map_err(|error| write_error(&self.folder, &error))
    }

    /// Writes the index and `metadata.yaml`.
    pub fn finish(mut self) -> Result<()> {
        self.write_pending_scenario(Stamp::default())?;
        let metadata = Metadata::new(MCAP_FILE, &self.topics, self.span.unwrap_or_default());
        self.mcap
            .write_metadata(&metadata.record())
            .and_then(|()| self.mcap.finish())
            .map_err(|error| write_error(&self.folder, &error))?;
        (self.mcap.into_inner().into_inner().map_err(|error| error.into_error()))
            .and_then(|_closed| {
                text::replace(&self.folder.join(metadata::FILE_NAME), &metadata.file_text())
            })
            .map_err(|error| write_error(&self.folder, &error))
    }
}

fn write_error(folder: &Path, error: &(dyn std::error::Error + 'static)) -> Error {
    let cause = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    Error::run(format!("the bag in {} cannot be written: {cause}", folder.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_earlier_bag_is_not_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        BagWriter::create(folder.path(), "").unwrap().finish().unwrap();
        assert!(BagWriter::create(folder.path(), "").is_err_and(|error| error.is_bad_input()));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_full_disk_is_an_error_with_its_cause() {
        let full = File::options().write(true).open("/dev/full").unwrap();
        let mut bag = BagWriter::with_file(full, Path::new("bag")).unwrap();
        let error = bag.write_scenario("version: 1").and_then(|()| bag.flush()).unwrap_err();
        assert!(error.to_string().contains("No space left"), "{error}");
        assert!(bag.finish().is_err());
    }
}
