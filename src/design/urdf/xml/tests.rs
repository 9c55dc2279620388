use super::read;

const ARM: &str = r#"<robot name="arm">
<link name="base"/>
<link name="rod">
<inertial>
<origin xyz="0.5 0 0" rpy="0 0 1"/>
<mass value="1"/>
<inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"/>
</inertial>
</link>
<joint name="hinge" type="revolute">
<parent link="base"/>
<child link="rod"/>
<origin xyz="0 0 1" rpy="1 0 0"/>
<axis xyz="0 1 0"/>
<limit lower="-1" upper="1" effort="9" velocity="2"/>
<dynamics damping="0.1" friction="0.2"/>
<mimic joint="other" multiplier="2" offset="1"/>
</joint>
</robot>"#;

#[track_caller]
fn edited(from: &str, to: &str) -> String {
    assert!(ARM.contains(from), "{from}");
    ARM.replace(from, to)
}

#[track_caller]
fn assert_refused(text: &str, line: usize, phrase: &str) {
    let cause = read(text).err().unwrap_or_else(|| panic!("this loads: {text}"));
    assert!(cause.starts_with(&format!("line {line}: ")) && cause.contains(phrase), "{cause}");
}

#[test]
fn a_legacy_code_page_is_refused_in_a_name_alone() {
    assert!(read(&edited("</robot>", "<!-- gr\u{fffd}n --></robot>")).is_ok());
    assert_refused(&edited("hinge", "gr\u{fffd}n"), 10, "save the file as UTF-8");
}

/// In another case, and with each letter left out, doubled, or swapped with the next.
fn slips_of(word: &str) -> Vec<String> {
    let mut slips = vec![word.to_uppercase(), word[..1].to_uppercase() + &word[1..]];
    for k in 0..word.len() {
        let (before, letter, after) = (&word[..k], &word[k..=k], &word[k + 1..]);
        slips.extend([[before, after].concat(), [before, letter, letter, after].concat()]);
        if let Some((next, rest)) = after.split_at_checked(1) {
            slips.push([before, next, letter, rest].concat());
        }
    }
    slips.retain(|slip| slip != word && !["inertia", "ixy", "ixz", "iyz"].contains(&&**slip));
    slips
}

#[test]
fn every_slip_in_a_name_is_refused_with_its_line_and_the_spelling() {
    let line_of = |part: &str| ARM[..ARM.find(part).unwrap()].matches('\n').count() + 1;
    let elements = "link inertial origin mass inertia joint parent child axis limit dynamics mimic";
    for name in elements.split(' ') {
        let start = format!("<{name}{}", if name == "inertial" { ">" } else { " " });
        for slip in slips_of(name) {
            let text = edited(&start, &start.replace(name, &slip));
            let text = text.replace(&format!("</{name}>"), &format!("</{slip}>"));
            assert_refused(&text, line_of(&start), &format!("did you mean <{name}>?"));
        }
    }
    let attributes = "xyz rpy value iyy type link lower upper effort velocity damping friction \
                      joint multiplier offset";
    for name in attributes.split(' ') {
        for slip in slips_of(name) {
            let key = format!(" {name}=");
            let text = edited(&key, &format!(" {slip}="));
            assert_refused(&text, line_of(&key), &format!("did you mean `{name}`?"));
        }
    }
}

#[test]
fn what_is_misplaced_repeated_or_named_otherwise_is_refused() {
    let axis = r#"<axis xyz="0 1 0"/>"#;
    for (from, to, line, phrase) in [
        ("<inertial>", r#"<origin xyz="1 0 0"/><inertial>"#, 4, "belongs in <joint> or <inertial>"),
        ("<inertial>", r#"<mass value="2"/><inertial>"#, 4, "belongs in <inertial>"),
        ("</joint>", &format!("</joint>{axis}"), 18, "belongs in <joint>"),
        (axis, r#"<axis xyz="0 1 0"><limit/></axis>"#, 14, "belongs in <joint>"),
        (axis, &format!("<calibration>{axis}</calibration>"), 14, "has no <axis>"),
        (axis, r#"<direction xyz="0 1 0"/>"#, 14, "has no <axis>"),
        (axis, "<pose>0 0 1 0 0 0</pose>", 14, "did you mean <origin>?"),
        (axis, &format!("{axis}\n{axis}"), 15, "a second <axis>"),
        ("</inertial>", "</inertial><inertial/>", 8, "a second <inertial>"),
        ("<mass ", r#"<com xyz="1 0 0"/><mass "#, 6, "it takes <origin>, <mass>, <inertia>"),
        ("<mass ", r#"<mass unit="g" "#, 6, "it takes value"),
        ("<axis ", r#"<axis xyz="1 0 0" "#, 14, "duplicated"),
        ("<axis ", r#"<axis rpy="0 0 1" "#, 14, "belongs in <origin>"),
        ("<limit ", r#"<limit damping="1" "#, 15, "belongs in <dynamics>"),
        ("<joint ", r#"<joint axis="0 0 1" "#, 10, "<axis> is an element of <joint>"),
        ("velocity=", "speed=", 15, "it takes lower, upper, effort, velocity"),
        ("lower=", "min=", 15, "no attribute `min`"),
        ("damping=", "viscous_damping=", 16, "did you mean `damping`?"),
        (r#" rpy="1 0 0"/>"#, r#"/> rpy="1 0 0"/>"#, 13, "has the text"),
        (r#" xyz="0 0 1" rpy="1 0 0"/>"#, ">\n0 0 1</origin>", 14, "has the text"),
        (r#"rpy="1 0 0""#, r#"quat_xyzw="1 0 0 0""#, 13, "version"),
        (r#"rpy="1 0 0""#, r#"rpy="90 0 0 deg""#, 13, "three numbers"),
        (r#""0.1""#, r#""0,1""#, 16, "a number from 0"),
        (r#""0.2""#, r#""-1""#, 16, "a number from 0"),
    ] {
        assert_refused(&edited(from, to), line, phrase);
    }
    let hidden = edited("<inertial>", "<visual><inertial>").replace("</link>", "</visual></link>");
    assert_refused(&hidden, 4, "has no <inertial>");
}

#[test]
fn makers_extensions_change_nothing() {
    let model = |text: &str| read(text).map(|it| format!("{:?} {:?}", it.links, it.joints));
    for (before, extension) in [
        (" effort=", r#" command_effort="1" gear_velocity="2" current="3" acceleration="4""#),
        (" damping=", r#" K="7000" mu_viscous="16" motor_inertia="1" stiction="1""#),
        (" type=", r#" dont_collapse="true" drake:Axis="1""#),
        (r#" xyz="0 1 0""#, r#" rpy="0 0 0""#),
        ("<axis", r#"<safety_controller k_velocity="1"/><motor effort="3"><limit/></motor>"#),
        ("<axis", r#"<drake:origin xyz="1 0 0"/><anchor xyz="1 0 0"/>"#),
        ("<inertial>", r#"<origin xyz="0 0 0"/><contact><damping value="1"/></contact>"#),
        ("<inertial>", r#"<visual><orgin xzy="1"/></visual><gravity>1</gravity>"#),
        ("</robot>", r#"<transmission><joint name="hinge"/></transmission><mujoco/>"#),
    ] {
        let text = edited(before, &format!("{extension}{before}"));
        assert_eq!(model(&text), Ok(model(ARM).unwrap()), "{extension}");
    }
    let turned = edited(r#"rpy="1 0 0""#, r#"quat_xyzw="1 0 0 1""#);
    let joints = read(&turned.replace("<robot", r#"<robot version="1.1""#)).unwrap().joints;
    assert!((joints[0].1.origin.rpy[0] - std::f64::consts::FRAC_PI_2).abs() < 1e-12);
}
