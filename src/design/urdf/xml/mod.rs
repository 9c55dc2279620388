//! Reads a URDF's links and joints, each with its line.
//!
//! urdf-rs decodes one element at a time. Given a whole file, it would report no line numbers,
//! recurse without a depth limit, and reject files for errors in their visual elements.

#[cfg(test)]
mod tests;
mod vocabulary;

use std::collections::{BTreeMap, HashSet};
use std::mem::take;

use mas_gp_core::support::quoted;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use urdf_rs::{Joint, Link};

use self::vocabulary::{ROBOT, Tag, Term};
use crate::design::files::text::check_decoded;

const MAX_DEPTH: usize = 64;
const MAX_ELEMENTS: usize = 10_000;

/// The links and joints, each with the line on which it starts.
#[derive(Default)]
pub struct Elements {
    /// The robot's name; empty if it has none.
    pub name: String,
    pub links: Vec<(usize, Link)>,
    pub joints: Vec<(usize, Joint)>,
    /// The indices of the links that have a `<visual>` or a `<collision>`.
    pub shaped_links: HashSet<usize>,
}

/// An element that has begun and not ended.
enum Open {
    /// Part of the model, and so passed to urdf-rs.
    Read(ModelElement),
    /// Within a link or a joint, where it may hold what was meant for the model.
    Unread,
    /// Another tool's.
    Foreign,
}

struct ModelElement {
    term: &'static Term,
    line: usize,
    children: Vec<&'static str>,
    /// For a child's name, the line and name of the first unread element that may stand for it.
    lookalikes: BTreeMap<&'static str, (usize, String)>,
}

#[derive(Default)]
struct UrdfReader {
    elements: Elements,
    version: Option<f32>,
    open: Vec<Open>,
    /// What has been read of the current link or joint.
    copy: String,
}

pub fn read(text: &str) -> Result<Elements, String> {
    let (mut reader, mut urdf) = (Reader::from_str(text), UrdfReader::default());
    let (mut line, mut counted) = (1, 0);
    loop {
        let position = (reader.buffer_position() as usize).min(text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let at_line = |cause: String| format!("line {line}: {cause}");
        match reader.read_event().map_err(|error| at_line(error.to_string()))? {
            Event::Start(start) => urdf.begin(&start, line).map_err(at_line)?,
            Event::Empty(start) => {
                urdf.begin(&start, line).map_err(at_line)?;
                urdf.end()?;
            }
            Event::End(_) => urdf.end()?,
            Event::Text(text) => urdf.check_text(&String::from_utf8_lossy(&text), line)?,
            Event::Eof if !urdf.open.is_empty() => {
                return Err(at_line("it ends before </robot>".to_owned()));
            }
            Event::Eof if urdf.version.is_none() => {
                return Err("it has no <robot> element".to_owned());
            }
            Event::Eof => return Ok(urdf.elements),
            _ => {}
        }
    }
}

impl UrdfReader {
    fn begin(&mut self, start: &BytesStart, line: usize) -> Result<(), String> {
        if self.open.len() == MAX_DEPTH {
            return Err(format!("elements nest deeper than the limit, {MAX_DEPTH}"));
        }
        let tag = tag_of(start);
        let term = match self.open.last() {
            None => Some(self.begin_robot(&tag)?),
            Some(Open::Read(parent)) => parent.term.child(&tag.name),
            Some(_) => None,
        };
        let Some(term) = term else {
            let unread = self.begin_unread(&tag, line)?;
            self.open.push(unread);
            return Ok(());
        };
        if let [_, .., Open::Read(parent)] = &mut self.open[..] {
            if parent.children.contains(&term.name) {
                return Err(format!(
                    "<{}> has a second <{}>; keep one",
                    parent.term.name, term.name
                ));
            }
            parent.children.push(term.name);
        }
        if !self.open.is_empty() {
            start.attributes().try_for_each(|it| it.map(drop)).map_err(|it| it.to_string())?;
            self.copy_tag(term, &tag)?;
        }
        let part = ModelElement { term, line, children: Vec::new(), lookalikes: BTreeMap::new() };
        self.open.push(Open::Read(part));
        Ok(())
    }

    fn begin_robot(&mut self, tag: &Tag) -> Result<&'static Term, String> {
        if tag.name != ROBOT.name || self.version.is_some() {
            return Err(format!("<{}> is not the one <robot> of a URDF", tag.name));
        }
        self.version = Some(tag.get("version").and_then(|it| it.parse().ok()).unwrap_or(1.0));
        self.elements.name = tag.get("name").unwrap_or_default().to_owned();
        Ok(&ROBOT)
    }

    fn begin_unread(&mut self, tag: &Tag, line: usize) -> Result<Open, String> {
        let is_direct = self.open.len() == 2;
        match self.open.last() {
            Some(Open::Read(parent)) if !tag.is_foreign() => parent.term.check_stranger(tag)?,
            Some(Open::Unread) if !tag.is_foreign() => {}
            _ => return Ok(Open::Foreign),
        }
        // Elements beside the links and joints, such as <transmission>, have joints of their own.
        let Some(Open::Read(owner)) = self.open.get_mut(1) else { return Ok(Open::Foreign) };
        for meant in owner.term.lookalikes(tag, is_direct) {
            owner.lookalikes.entry(meant).or_insert_with(|| (line, tag.name.clone()));
        }
        if is_direct && owner.term.name == "link" && matches!(&*tag.name, "visual" | "collision") {
            self.elements.shaped_links.insert(self.elements.links.len());
        }
        Ok(Open::Unread)
    }

    fn copy_tag(&mut self, term: &Term, tag: &Tag) -> Result<(), String> {
        self.copy += &format!("<{}", term.name);
        for attribute @ (name, value) in &tag.attributes {
            if value.contains("${") || value.contains("$(") {
                return Err(UNEXPANDED.to_owned());
            }
            if term.reads(tag, attribute)? {
                check_decoded(value)?;
                self.check_value(name, value)?;
                // The copy is written in double quotes, whichever the original had.
                self.copy += &format!(r#" {name}="{}""#, value.replace('"', "&quot;"));
            }
        }
        // urdf-rs insists on a speed limit, which exporters leave out of continuous joints.
        if term.name == "limit" && !tag.has("velocity") {
            self.copy += r#" velocity="0""#;
        }
        self.copy.push('>');
        Ok(())
    }

    /// Refuses what urdf-rs would skip, or take as it is.
    fn check_value(&self, attribute: &str, value: &str) -> Result<(), String> {
        let is_number = |word: &str| word.parse::<f64>().is_ok();
        let is_loss = || value.trim().parse().is_ok_and(|it| (0.0..=1e6).contains(&it));
        let needed = match attribute {
            "xyz" | "rpy" if !value.split_whitespace().all(is_number) => "three numbers",
            "damping" | "friction" if !is_loss() => "a number from 0 to 1e6",
            "quat_xyzw" if self.version < Some(1.1) => r#"<robot version="1.1">"#,
            _ => return Ok(()),
        };
        Err(format!("{attribute}={} needs {needed}", quoted(value)))
    }

    /// `line` is where the text begins, with its white space.
    fn check_text(&self, text: &str, line: usize) -> Result<(), String> {
        let Some(Open::Read(part)) = self.open.last() else { return Ok(()) };
        let blank = &text[..text.len() - text.trim_start().len()];
        let at_line = |cause| format!("line {}: {cause}", line + blank.matches('\n').count());
        part.term.check_text(text).map_err(at_line)
    }

    fn end(&mut self) -> Result<(), String> {
        let Some(Open::Read(part)) = self.open.pop() else { return Ok(()) };
        let mut lookalikes = part.lookalikes.iter();
        if let Some((meant, (line, name))) = lookalikes.find(|it| !part.children.contains(it.0)) {
            return Err(format!(
                "line {line}: this <{name}> would be ignored, and the <{}> has no <{meant}> of its \
                 own; did you mean one?",
                part.term.name
            ));
        }
        self.copy += &format!("</{}>", part.term.name);
        match self.open.len() {
            1 => self.elements.add(part.line, self.version.unwrap_or(1.0), &take(&mut self.copy)),
            _ => Ok(()),
        }
    }
}

const UNEXPANDED: &str =
    "this is xacro's syntax; to have the file expanded, let its name end in .xacro";

fn tag_of(start: &BytesStart) -> Tag {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut attributes = start.attributes();
    let own = attributes.with_checks(false).flatten().filter(|it| it.key.prefix().is_none());
    let attributes = own.map(|it| (text(it.key.as_ref()), text(&it.value))).collect();
    Tag { name: text(start.name().as_ref()), attributes }
}

impl Elements {
    fn add(&mut self, line: usize, version: f32, element: &str) -> Result<(), String> {
        if self.links.len() + self.joints.len() >= MAX_ELEMENTS {
            return Err(format!("it has more links and joints than the limit, {MAX_ELEMENTS}"));
        }
        let kind = if element.starts_with("<link") { "link" } else { "joint" };
        let robot = urdf_rs::read_from_string(&format!(
            r#"<robot version="{version:.1}">{element}</robot>"#
        ))
        .map_err(|error| {
            let cause = error.to_string();
            format!("line {line}: in this <{kind}>: {}", cause.trim_start_matches("custom: "))
        })?;
        self.links.extend(robot.links.into_iter().map(|link| (line, link)));
        self.joints.extend(robot.joints.into_iter().map(|joint| (line, joint)));
        Ok(())
    }
}
