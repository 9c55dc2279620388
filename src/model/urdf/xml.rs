//! Reads a URDF's links and joints, each with its line.
//!
//! urdf-rs decodes one element at a time. Given a whole file, it would report no line numbers,
//! recurse without a depth limit, and reject files for errors in their visual elements.

use std::collections::HashSet;

use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Writer};
use urdf_rs::{Joint, Link};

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

pub fn read(text: &str) -> Result<Elements, String> {
    let mut reader = Reader::from_str(text);
    let mut elements = Elements::default();
    let mut version = None;
    let (mut line, mut counted, mut first_line) = (1, 0, 1);
    let mut part = Writer::new(Vec::new());
    // For each open element, whether it affects the dynamics and so is passed to urdf-rs.
    let mut open: Vec<bool> = Vec::new();
    loop {
        let position = (reader.buffer_position() as usize).min(text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let at_line = |cause: &dyn std::fmt::Display| format!("line {line}: {cause}");
        let event = reader.read_event().map_err(|error| at_line(&error))?;
        let (tag, closes) = match &event {
            Event::Start(tag) => (Some(tag), false),
            Event::Empty(tag) => (Some(tag), true),
            Event::End(_) => (None, true),
            Event::Eof if !open.is_empty() => return Err(at_line(&"it ends before </robot>")),
            Event::Eof if version.is_none() => return Err("it has no <robot> element".to_owned()),
            Event::Eof => return Ok(elements),
            _ => continue,
        };
        if let Some(tag) = tag {
            let name = String::from_utf8_lossy(tag.name().into_inner());
            let matters = match (&open[..], &*name) {
                ([], "robot") if version.is_none() => {
                    let attribute = tag.try_get_attribute("version").ok().flatten();
                    let number =
                        attribute.map(|found| String::from_utf8_lossy(&found.value).parse());
                    version = Some(number.and_then(Result::ok).unwrap_or(1.0_f32));
                    if let Ok(Some(name)) = tag.try_get_attribute("name") {
                        elements.name = String::from_utf8_lossy(&name.value).into();
                    }
                    false
                }
                ([], _) => {
                    return Err(at_line(&format!("<{name}> is not the one <robot> of a URDF")));
                }
                ([_], _) => {
                    first_line = line;
                    matches!(&*name, "link" | "joint")
                }
                (
                    [_, true],
                    "inertial" | "origin" | "parent" | "child" | "axis" | "limit" | "mimic"
                    | "dynamics",
                )
                | ([_, true, true], "origin" | "mass" | "inertia") => true,
                ([_, true], "visual" | "collision") => {
                    elements.shaped_links.insert(elements.links.len());
                    false
                }
                _ => false,
            };
            open.push(matters);
            if open.len() > MAX_DEPTH {
                return Err(at_line(&format!("elements nest deeper than the limit, {MAX_DEPTH}")));
            }
            if matters {
                copy_tag(tag, &mut part).map_err(|cause| at_line(&cause))?;
            }
        }
        if closes && open.pop() == Some(true) {
            let end = match &event {
                Event::Empty(tag) => Event::End(tag.to_end()),
                _ => event.borrow(),
            };
            part.write_event(end).map_err(|error| at_line(&error))?;
            if open.len() == 1 {
                let bytes = std::mem::take(part.get_mut());
                elements.add(
                    first_line,
                    version.unwrap_or(1.0),
                    &String::from_utf8_lossy(&bytes),
                )?;
            }
        }
    }
}

const UNEXPANDED: &str =
    "this is xacro's syntax; to have the file expanded, let its name end in .xacro";

/// Writes a start tag without the attributes of other tools' namespaces.
fn copy_tag(tag: &BytesStart, part: &mut Writer<Vec<u8>>) -> Result<(), String> {
    let mut copy = tag.to_owned();
    copy.clear_attributes();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| error.to_string())?;
        if attribute.value.windows(2).any(|pair| pair == b"${" || pair == b"$(") {
            return Err(UNEXPANDED.to_owned());
        }
        if attribute.key.prefix().is_none() && !is_unusable_dynamics(tag, &attribute) {
            // The copy is written in double quotes, whichever the original had.
            let value = String::from_utf8_lossy(&attribute.value).replace('"', "&quot;");
            copy.push_attribute((attribute.key.as_ref(), value.as_bytes()));
        }
    }
    // urdf-rs insists on a speed limit, which exporters leave out of continuous joints.
    if tag.name().as_ref() == b"limit" && matches!(tag.try_get_attribute("velocity"), Ok(None)) {
        copy.push_attribute(("velocity", "0"));
    }
    part.write_event(Event::Start(copy)).map_err(|error| error.to_string())
}

/// Makers put more than `damping` and `friction` into `<dynamics>`. The model does not need it,
/// so nothing in it is a reason to refuse a file.
fn is_unusable_dynamics(tag: &BytesStart, attribute: &Attribute) -> bool {
    let value = String::from_utf8_lossy(&attribute.value).trim().parse::<f64>();
    let is_usable = matches!(attribute.key.as_ref(), b"damping" | b"friction")
        && value.is_ok_and(|value| (0.0..=1e6).contains(&value));
    tag.name().as_ref() == b"dynamics" && !is_usable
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
