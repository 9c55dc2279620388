//! Expands xacro files through the `xacro` program.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use quick_xml::Reader;
use quick_xml::escape::escape;
use quick_xml::events::Event;

use super::files::MAX_FILE_MEGABYTES;
use crate::design::files::text;

/// Far above the second that a maker's description takes, since all nodes start at once.
const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_OUTPUT_BYTES: usize = MAX_FILE_MEGABYTES as usize * 1_000_000;
const MAX_MESSAGE_CHARS: usize = 2000;

/// The values of a xacro file's `<xacro:arg>`s, by name.
pub type XacroArgs = BTreeMap<String, String>;

/// Whether the file's name or its content says so. The namespace alone says nothing, since
/// expanded files often still declare it.
pub fn is_xacro(name: &str, text: &str) -> bool {
    if Path::new(name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xacro"))
    {
        return true;
    }
    let (mut reader, mut has_namespace) = (Reader::from_str(text), false);
    loop {
        let tag = match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => tag,
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => continue,
        };
        let has = |part: &[u8]| tag.windows(part.len()).any(|window| window == part);
        has_namespace |= has(b"xmlns:xacro");
        if tag.starts_with(b"xacro:") || has_namespace && (has(b"${") || has(b"$(arg ")) {
            return true;
        }
    }
}

/// The URDF of the xacro file at the absolute `path`, whose content is `text`. The program runs
/// once per process for each file and set of arguments.
pub fn expand(path: &Path, text: String, arguments: &XacroArgs) -> Result<String, String> {
    static EXPANDED: Mutex<BTreeMap<(PathBuf, XacroArgs, String), String>> =
        Mutex::new(BTreeMap::new());
    let mut expanded = EXPANDED.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (path.to_owned(), arguments.clone(), text.clone());
    if let Some(urdf) = expanded.get(&key) {
        return Ok(urdf.clone());
    }
    let mut command = Command::new("xacro");
    match with_empty_arguments(path, &text, arguments) {
        Some(outer) => {
            let file = unnamed_file(&outer)
                .map_err(|error| format!("a temporary file cannot be written: {error}"))?;
            command.arg("/dev/stdin").stdin(file)
        }
        None => command.arg(path).stdin(Stdio::null()),
    };
    command.args(arguments.iter().map(|(name, value)| format!("{name}:={value}")));
    // The result must not depend on the folder or the locale in which a node was started.
    command.current_dir(path.parent().unwrap_or(path));
    command.env("PYTHONUTF8", "1").env("PYTHONIOENCODING", "utf-8");
    let urdf = output_of(command, TIMEOUT)?;
    expanded.insert(key, urdf.clone());
    Ok(urdf)
}

/// xacro 2.1 drops an empty `name:=`, so that the file's default would apply. The first default of
/// a name wins, so this gives a file that declares such arguments and then includes the real one.
fn with_empty_arguments(path: &Path, text: &str, arguments: &XacroArgs) -> Option<String> {
    let empty = arguments.iter().filter(|(_, value)| value.trim().is_empty());
    let declarations: String = empty
        .map(|(name, _)| format!(r#"<xacro:arg name="{}" default=""/>"#, escape(name)))
        .collect();
    if declarations.is_empty() {
        return None;
    }
    let mut reader = Reader::from_str(text);
    let mut root = loop {
        match reader.read_event().ok()? {
            Event::Start(tag) => break tag,
            Event::Eof => return None,
            _ => {}
        }
    };
    if root.try_get_attribute("xmlns:xacro").ok()?.is_none() {
        root.push_attribute(("xmlns:xacro", "http://www.ros.org/wiki/xacro"));
    }
    // An included file's name is a pattern.
    let file = escape(path.to_string_lossy().replace('[', "[[]"));
    let [start, end] = [&root, root.name().into_inner()].map(String::from_utf8_lossy);
    Some(format!(r#"<{start}>{declarations}<xacro:include filename="{file}"/></{end}>"#))
}

fn unnamed_file(text: &str) -> io::Result<File> {
    let file = tempfile::tempfile()?;
    file.write_all_at(text.as_bytes(), 0)?;
    Ok(file)
}

fn output_of(mut command: Command, timeout: Duration) -> Result<String, String> {
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = child.map_err(|error| match error.kind() {
        ErrorKind::NotFound => "this is a xacro file, and the program `xacro` is not on the PATH; \
                                install ROS's package `xacro`, and source that ROS"
            .to_owned(),
        _ => format!("the program `xacro` cannot be started: {error}"),
    })?;
    let output = collect(&mut child, timeout);
    // Killing does nothing to a child that has ended.
    child.kill().and_then(|()| child.wait()).ok();
    output
}

fn collect(child: &mut Child, timeout: Duration) -> Result<String, String> {
    let deadline = Instant::now() + timeout;
    let left = || deadline.saturating_duration_since(Instant::now());
    let too_slow = || format!("xacro did not finish within {} s", timeout.as_secs_f64());
    let broken = |error: io::Error| format!("xacro's output cannot be read: {error}");
    let output = read_in_background(child.stdout.take().expect("it is piped")).map_err(broken)?;
    let messages = read_in_background(child.stderr.take().expect("it is piped")).map_err(broken)?;

    let output = output.recv_timeout(left()).map_err(|_| too_slow())?.map_err(broken)?;
    if output.len() > MAX_OUTPUT_BYTES {
        return Err(format!("xacro's output is over the size limit of {MAX_FILE_MEGABYTES} MB"));
    }
    let status = loop {
        match child.try_wait().map_err(broken)? {
            Some(status) => break status,
            None if left().is_zero() => return Err(too_slow()),
            None => thread::sleep(Duration::from_millis(2)),
        }
    };
    if !status.success() {
        let message = messages.recv_timeout(left()).ok().and_then(Result::ok).unwrap_or_default();
        return Err(format!("xacro failed ({status}): {}", printable_end(&message)));
    }
    text::decode(&output).map_err(|cause| format!("xacro's output {cause}"))
}

/// Reads to the end, or to one byte past the limit. A full pipe would block the program.
fn read_in_background(
    pipe: impl Read + Send + 'static,
) -> io::Result<mpsc::Receiver<io::Result<Vec<u8>>>> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        let mut bytes = Vec::new();
        let read = pipe.take(MAX_OUTPUT_BYTES as u64 + 1).read_to_end(&mut bytes);
        sender.send(read.map(|_| bytes)).ok();
    })?;
    Ok(receiver)
}

/// On one line. The end is kept, since the error follows the warnings.
fn printable_end(message: &[u8]) -> String {
    let message = String::from_utf8_lossy(message);
    let lines = message.lines().map(str::trim).filter(|line| !line.is_empty());
    let line = Vec::from_iter(lines).join("; ").replace(char::is_control, " ");
    match line.char_indices().nth_back(MAX_MESSAGE_CHARS) {
        Some((start, _)) => format!("...{}", &line[start..]),
        None => line,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(script: &str, timeout: Duration) -> Result<String, String> {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        output_of(command, timeout)
    }

    #[test]
    fn a_xacro_is_known_by_its_name_or_its_content() {
        let declared = |body: &str| format!(r#"<robot xmlns:xacro="x">{body}</robot>"#);
        assert!(is_xacro("arm.urdf.XACRO", "<robot/>"));
        assert!(is_xacro("arm.urdf", "<robot><xacro:arm/></robot>"));
        assert!(is_xacro("arm.urdf", &declared(r#"<limit upper="${pi}"/>"#)));
        assert!(is_xacro("arm.urdf", &declared(r#"<link name="$(arg side)"/>"#)));
        for plain in ["", "<!-- <xacro:arm a='${b}'/> -->", r#"<mesh filename="$(find a)/b"/>"#] {
            assert!(!is_xacro("xacro/arm.urdf", &declared(plain)), "{plain}");
        }
    }

    #[test]
    fn a_program_that_hangs_or_floods_is_ended() {
        for script in ["exec sleep 600", "exec sleep 600 >&- 2>&-"] {
            assert!(run(script, Duration::from_millis(50)).unwrap_err().contains("did not finish"));
        }
        assert!(run("exec yes", TIMEOUT).unwrap_err().contains("size limit of 16 MB"));
    }

    #[test]
    fn warnings_do_not_block_it_and_do_not_hide_its_error() {
        let warnings = "yes warning | head -n 100000 >&2";
        assert_eq!(run(&format!("{warnings}; echo '<robot/>'"), TIMEOUT).unwrap(), "<robot/>\n");
        let error = run(&format!("{warnings}; echo no macro >&2; exit 2"), TIMEOUT).unwrap_err();
        assert!(error.ends_with("warning; no macro") && error.len() < 2100, "{error}");
    }
}
