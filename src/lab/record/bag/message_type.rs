//! How a bag describes a message type, so that any reader can decode it.

use mas_gp_core::support::sha256;
use serde::{Deserialize, Serialize};

use crate::lab::record::Message;

/// `std_msgs/String`, which carries the scenario.
#[derive(Debug, Serialize, Deserialize)]
pub struct StringMessage {
    pub data: String,
}

impl Message for StringMessage {
    const TYPE: &'static str = "std_msgs/msg/String";
}

impl StringMessage {
    /// Decodes the string as a list of bytes, because for a `String`, `cdr` would allocate whatever
    /// length a corrupt message claims.
    pub fn parse(message: &[u8]) -> Option<String> {
        let limit = cdr::Bounded(message.len() as u64);
        let mut bytes: Vec<u8> = cdr::deserialize_from(message, limit).ok()?;
        bytes.pop().filter(|&terminator| terminator == 0)?;
        String::from_utf8(bytes).ok()
    }
}

/// A message type whose only nested type, if any, is `builtin_interfaces/Time`.
#[derive(Debug, Clone, Copy)]
pub struct MessageType {
    /// As `package/msg/Name`.
    pub name: &'static str,
    /// The text of its `.msg` file.
    pub definition: &'static str,
}

const TIME: MessageType =
    MessageType { name: "builtin_interfaces/msg/Time", definition: "int32 sec\nuint32 nanosec\n" };
const TIME_IN_DEFINITIONS: &str = "builtin_interfaces/Time";

impl MessageType {
    pub const STRING: Self = Self { name: StringMessage::TYPE, definition: "string data\n" };

    /// The `ros2msg` schema: the definition, followed by those that it refers to.
    pub fn schema(self) -> String {
        if !self.has_time() {
            return self.definition.to_owned();
        }
        let rule = "=".repeat(80);
        format!("{}\n{rule}\nMSG: {TIME_IN_DEFINITIONS}\n{}", self.definition, TIME.definition)
    }

    /// The type's hash, as rosidl derives it (RIHS01): the SHA-256 of its description in JSON.
    pub fn hash(self) -> String {
        let referenced = if self.has_time() { TIME.description() } else { String::new() };
        let json = format!(
            r#"{{"type_description": {}, "referenced_type_descriptions": [{referenced}]}}"#,
            self.description()
        );
        format!("RIHS01_{}", sha256(json))
    }

    fn description(self) -> String {
        let field = |(kind, name): (&str, &str)| {
            let nested = if kind == TIME_IN_DEFINITIONS { TIME.name } else { "" };
            format!(
                r#"{{"name": "{name}", "type": {{"type_id": {}, "capacity": 0, "string_capacity": 0, "nested_type_name": "{nested}"}}}}"#,
                type_id(kind)
            )
        };
        let fields: Vec<_> = self.fields().map(field).collect();
        format!(r#"{{"type_name": "{}", "fields": [{}]}}"#, self.name, fields.join(", "))
    }

    /// Each field's type and name, without the constants.
    fn fields(self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.definition.lines().filter_map(|line| {
            let declaration = line.split('#').next().filter(|text| !text.contains('='))?;
            let mut words = declaration.split_whitespace();
            words.next().zip(words.next())
        })
    }

    fn has_time(self) -> bool {
        self.fields().any(|(kind, _)| kind == TIME_IN_DEFINITIONS)
    }
}

/// The constants of `type_description_interfaces/FieldType`.
fn type_id(kind: &str) -> u8 {
    const UNBOUNDED_SEQUENCE: u8 = 144;
    if let Some(element) = kind.strip_suffix("[]") {
        return UNBOUNDED_SEQUENCE + type_id(element);
    }
    match kind {
        TIME_IN_DEFINITIONS => 1,
        "uint8" => 3,
        "int32" => 6,
        "uint32" => 7,
        "uint64" => 9,
        "float64" => 11,
        "bool" => 15,
        "string" => 17,
        _ => unreachable!("no message of this package has a field of type {kind}"),
    }
}
