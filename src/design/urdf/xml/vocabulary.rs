//! The elements and attributes that make the model, and how a slip in them differs from a maker's
//! extension. URDF readers skip what they do not know, so a slip would silently give another arm.

use mas_gp_core::support::{nearest, quoted};

/// An element that the model reads.
pub struct Term {
    pub name: &'static str,
    attributes: &'static [&'static str],
    children: &'static [&'static Term],
    /// Whether makers add attributes and elements of their own.
    is_extensible: bool,
}

const fn leaf(name: &'static str, attributes: &'static [&'static str]) -> Term {
    Term { name, attributes, children: &[], is_extensible: false }
}

const ORIGIN: Term = leaf("origin", &["xyz", "rpy", "quat_xyzw"]);
const MASS: Term = leaf("mass", &["value"]);
const INERTIA: Term = leaf("inertia", &["ixx", "ixy", "ixz", "iyy", "iyz", "izz"]);
const INERTIAL: Term = Term { children: &[&ORIGIN, &MASS, &INERTIA], ..leaf("inertial", &[]) };
const LINK: Term = Term { children: &[&INERTIAL], is_extensible: true, ..leaf("link", &["name"]) };
const JOINT: Term = Term {
    children: &[
        &ORIGIN,
        &leaf("parent", &["link"]),
        &leaf("child", &["link"]),
        &leaf("axis", &["xyz"]),
        &Term { is_extensible: true, ..leaf("limit", &["lower", "upper", "effort", "velocity"]) },
        &Term { is_extensible: true, ..leaf("dynamics", &["damping", "friction"]) },
        &leaf("mimic", &["joint", "multiplier", "offset"]),
    ],
    is_extensible: true,
    ..leaf("joint", &["name", "type"])
};
pub const ROBOT: Term =
    Term { children: &[&LINK, &JOINT], is_extensible: true, ..leaf("robot", &["name", "version"]) };

/// Names of the standard, or in wide use, that the model has no use for.
const UNUSED: [&str; 8] = [
    "acceleration",
    "deceleration",
    "jerk",
    "type",
    "xmlns",
    "anchor",
    "joint_properties",
    "gazebo",
];

/// An element's start tag, without the attributes of other tools' namespaces.
pub struct Tag {
    pub name: String,
    pub attributes: Vec<(String, String)>,
}

impl Tag {
    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| &**value)
    }

    pub fn has(&self, attribute: &str) -> bool {
        self.get(attribute).is_some()
    }

    /// Whether it belongs to another tool, with all that it holds.
    pub fn is_foreign(&self) -> bool {
        self.name.contains(':') || UNUSED.contains(&&*self.name)
    }
}

/// Each term with the one that holds it.
fn all_terms() -> impl Iterator<Item = (&'static Term, &'static Term)> {
    let parents = [&ROBOT, &JOINT, &LINK, &INERTIAL].into_iter();
    parents.flat_map(|parent| parent.children.iter().map(move |&child| (child, parent)))
}

impl Term {
    pub fn child(&self, name: &str) -> Option<&'static Term> {
        self.children.iter().copied().find(|child| child.name == name)
    }

    /// Whether an attribute is the model's. One that is not is an error if it may be a slip.
    pub fn reads(&self, tag: &Tag, (attribute, value): &(String, String)) -> Result<bool, String> {
        if self.attributes.contains(&&**attribute) {
            return Ok(true);
        }
        // Many an <axis> has an rpy of zeros.
        if UNUSED.contains(&&**attribute) || attribute == "rpy" && is_zero(value) {
            return Ok(false);
        }
        let missing = Vec::from_iter(self.attributes.iter().copied().filter(|it| !tag.has(it)));
        let mut candidates = missing.iter().chain(self.attributes).copied();
        let misspelt = candidates.find(|known| is_misspelling(attribute, known));
        let lower_case = attribute.to_lowercase();
        let element = all_terms().find(|(term, _)| term.name == lower_case);
        let owner = all_terms().find(|(term, _)| term.attributes.contains(&&*lower_case));
        // An endless joint has no range. Any other limit that is missing may be this attribute.
        let lacks_limit = self.name == "limit" && !matches!(missing[..], [] | ["lower", "upper"]);
        let advice = if let Some(meant) = misspelt.or_else(|| nearest(attribute, missing)) {
            format!("did you mean `{meant}`?")
        } else if let Some((term, parent)) = element {
            format!("<{}> is an element of <{}>", term.name, parent.name)
        } else if let Some((term, _)) = owner.filter(|_| lower_case != "name") {
            format!("it belongs in <{}>", term.name)
        } else if self.is_extensible && !lacks_limit {
            return Ok(false);
        } else if self.attributes.is_empty() {
            "it takes none".to_owned()
        } else {
            format!("it takes {}", self.attributes.join(", "))
        };
        Err(format!("<{}> has no attribute `{attribute}`; {advice}", self.name))
    }

    /// Refuses an element that is none of its children, unless it can be a maker's own.
    pub fn check_stranger(&self, tag: &Tag) -> Result<(), String> {
        // Exporters give links an <origin> of zeros, which is the same wherever it was meant to be.
        if tag.name == "origin" && tag.attributes.iter().all(|(_, value)| is_zero(value)) {
            return Ok(());
        }
        // SDF's word for it.
        let name = if tag.name == "pose" { "origin" } else { &tag.name };
        let is_meant = |term: &Term| is_misspelling(name, term.name);
        let homes = Vec::from_iter(all_terms().filter(|(term, _)| is_meant(term)));
        let exact = homes.iter().filter(|(term, _)| term.name == tag.name);
        let exact = Vec::from_iter(exact.map(|(_, parent)| format!("<{}>", parent.name)));
        let advice = if !exact.is_empty() {
            format!("it belongs in {}", exact.join(" or "))
        } else if let Some(term) = self.children.iter().find(|term| is_meant(term)) {
            format!("did you mean <{}>?", term.name)
        } else if let Some((term, parent)) = homes.first() {
            format!("did you mean <{}>, in <{}>?", term.name, parent.name)
        } else if self.is_extensible {
            return Ok(());
        } else if self.children.is_empty() {
            "it takes none".to_owned()
        } else {
            let names = Vec::from_iter(self.children.iter().map(|term| term.name));
            format!("it takes <{}>", names.join(">, <"))
        };
        Err(format!("<{}> has no element <{}>; {advice}", self.name, tag.name))
    }

    /// The children that an unread element within a link or a joint could be meant as: by their
    /// name at any depth, and directly within by their attributes too.
    pub fn lookalikes(&self, tag: &Tag, is_direct: bool) -> impl Iterator<Item = &'static str> {
        let is_alike = move |term: &&&Term| {
            let is_part = term.child(&tag.name).is_some() && tag.name != "origin";
            let shares_attribute = is_direct && term.attributes.iter().any(|it| tag.has(it));
            term.name == tag.name || is_part || shares_attribute
        };
        self.children.iter().filter(is_alike).map(|term| term.name)
    }

    /// Text in an element is a value that was meant as an attribute, or the rest of a broken tag.
    pub fn check_text(&self, text: &str) -> Result<(), String> {
        let is_value = self.children.is_empty() && text.contains(|c: char| c.is_ascii_digit());
        match is_value || text.contains(r#"=""#) {
            true => Err(format!(
                "<{}> has the text {}, which would be ignored; values go into a tag's attributes",
                self.name,
                quoted(text.trim())
            )),
            false => Ok(()),
        }
    }
}

/// Whether the two differ only in case and in a letter, or in two letters of a long word.
fn is_misspelling(typed: &str, name: &str) -> bool {
    // Few slips are in the first letter, and `stiction` is a word of its own.
    let typed = typed.to_lowercase();
    let most = if name.len() > 5 && typed.starts_with(&name[..1]) { 2 } else { 1 };
    typed.len() <= name.len() + most && strsim::osa_distance(&typed, name) <= most
}

fn is_zero(numbers: &str) -> bool {
    numbers.split_whitespace().all(|number| number.parse() == Ok(0.0))
}
