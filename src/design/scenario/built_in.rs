//! The scenarios that are compiled into the program.

macro_rules! scenarios {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../config/", $name, ".yaml")))),*]
    };
}

const SCENARIOS: [(&str, &str); 9] = scenarios![
    "manipulators",
    "toy",
    "convoy",
    "manipulators_tuned",
    "manipulators_friction",
    "manipulators_hardware",
    "manipulators_gazebo",
    "seven_joints",
    "small_arms"
];

pub fn names() -> impl Iterator<Item = &'static str> {
    SCENARIOS.iter().map(|scenario| scenario.0)
}

/// The commented text of the built-in scenario of this name.
pub fn text(name: &str) -> Option<&'static str> {
    SCENARIOS.iter().find(|scenario| scenario.0 == name).map(|scenario| scenario.1)
}

/// The hint for an unknown `name`: the nearest built-in name, and the list of all.
pub fn advice(name: &str) -> String {
    let all = names().collect::<Vec<_>>().join(", ");
    match mas_gp_core::support::nearest(name, names()) {
        Some(near) => format!("did you mean {near}? The built-in ones are {all}"),
        None => format!("the built-in ones are {all}"),
    }
}
