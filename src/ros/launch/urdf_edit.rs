//! Copies a user's URDF with the changes that another program needs.

use mas_gp_core::model::Arm;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Writer};

use super::stick_figure;
use crate::lab::simulation::JointFriction;

#[derive(Clone, Copy)]
pub enum Edit<'a> {
    None,
    DropRootMass,
    /// Replaces the `<dynamics>` of the driven joints.
    SetFriction(&'a [JointFriction]),
}

/// Copies the URDF without its own ros2_control, with `additions` at its end. One that has nothing
/// to see becomes a stick figure.
pub fn rewrite(arm: &Arm, edit: Edit, additions: &str) -> Result<String, String> {
    let mut reader = Reader::from_str(&arm.description.text);
    reader.config_mut().expand_empty_elements = true;
    let mut writer = Writer::new(Vec::new());
    // Within a driven joint: its `damping` and `friction`.
    let mut dynamics: Option<[f64; 2]> = None;
    let is_invisible = !arm.description.text.contains("<visual");
    // Within a link: the `<visual>`s to add.
    let mut visuals = String::new();
    let (mut depth, mut is_in_root) = (0, false);
    loop {
        let event = reader.read_event().map_err(|error| error.to_string())?;
        match &event {
            Event::Eof => return String::from_utf8(writer.into_inner()).map_err(|e| e.to_string()),
            // Drop the XML declaration: the text is already UTF-8, whatever encoding it names.
            Event::Decl(_) => continue,
            Event::Start(tag) => {
                let name = attribute(tag, "name");
                if depth == 1 {
                    let is_link = tag.name().as_ref() == b"link";
                    is_in_root = is_link && name == *arm.description.root_link;
                    if is_link && is_invisible {
                        visuals = stick_figure::visuals(arm, &name);
                    }
                }
                let is_dropped = match (depth, tag.name().as_ref(), edit) {
                    (1, b"ros2_control", _) => true,
                    (2, b"plugin", _) => attribute(tag, "filename").contains("ros2_control"),
                    (2, b"inertial", Edit::DropRootMass) => is_in_root,
                    (1, b"joint", Edit::SetFriction(friction)) => {
                        let joint = arm.joints.iter().position(|joint| joint.name == name);
                        dynamics = joint.map(|k| [friction[k].viscous, friction[k].coulomb]);
                        false
                    }
                    // Only held joints mimic, and ros2_control refuses to hold one that does.
                    (2, b"mimic", _) => true,
                    (2, b"dynamics", _) => dynamics.is_some(),
                    _ => false,
                };
                if is_dropped {
                    reader.read_to_end(tag.name()).map_err(|error| error.to_string())?;
                    continue;
                }
                depth += 1;
            }
            Event::End(_) => {
                depth -= 1;
                if let Some([damping, friction]) = dynamics.take_if(|_| depth == 1) {
                    let element =
                        format!(r#"<dynamics damping="{damping}" friction="{friction}"/>"#);
                    writer.get_mut().extend(element.bytes());
                } else if depth == 1 {
                    writer.get_mut().extend(std::mem::take(&mut visuals).bytes());
                } else if depth == 0 {
                    writer.get_mut().extend(additions.bytes());
                }
            }
            _ => {}
        }
        writer.write_event(event).map_err(|error| error.to_string())?;
    }
}

fn attribute(tag: &BytesStart, name: &str) -> String {
    let found = tag.try_get_attribute(name).ok().flatten();
    let raw = found.map(|found| String::from_utf8_lossy(&found.value).into_owned());
    raw.and_then(|raw| Some(quick_xml::escape::unescape(&raw).ok()?.into())).unwrap_or_default()
}
