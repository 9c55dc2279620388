use super::*;

fn read(text: &str) -> Result<Vec<Vec<f64>>> {
    let table = Table::parse(Path::new("t.csv"), text.to_owned());
    let columns = match table.header() {
        [] => table.unnamed_columns().collect(),
        header => ["x", "vx"]
            .map(|name| table.column(&[name]).unwrap_or_else(|| panic!("{header:?}")))
            .to_vec(),
    };
    Ok(table.rows(&columns)?.into_iter().map(|row| row.values).collect())
}

#[test]
fn every_csv_dialect_gives_the_same_numbers() {
    for text in [
        "x,vx\n0.5,-2\n1.25,3e-3\n",
        "0.5,-2\n1.25,3e-3",
        "My data\n0.5,-2\n1.25,3e-3",
        "x;vx\n0,5;-2\n1,25;3,0E-03\n",
        "sep=;\nx;vx\n0.5;-2\n1.25;0.003\n",
        "x\tvx\n0,5\t-2\n1,25\t0,003\n",
        "x,vx\n\"0,5\",-2\n\"1,25\",\"0,003\"\n",
        "x,\tvx\n0.5,\t-2\n1.25,\t0.003\n",
        "x, vx\n \"0.5\", −2\n +1.25 , .003\n",
        "# x vx\n 0.5   -2\n1.25 0.003\n",
        "# x,vx\n0.5,-2\n1.25,0.003\n",
        "Trial 3, by hand,\n,,\nx,vx,\n\n0.5,-2,\n,,\n# a pause\n1.25,0.003,\n\n",
        "Date;2024\nx;vx\n0,5;-2\n1,25;0,003\n",
        "Rig;7;2024\nx;vx\n0,5;-2\n1,25;0,003\n",
        "note,V_x (m/s),X [m]\n\"a; b,\nc\",-2,0.5\n,0.003,1.25\n",
        ",x,vx\n0,0.5,-2\n1,1.25,0.003\n",
        "#,x,vx\n0,0.5,-2\n1,1.25,0.003\n",
        "id,x,vx\n#1,0.5,-2\n#2,1.25,0.003\n",
        "0,1\n0.5,-2.0\n1.25,0.003\n",
        "Trial 3\n0;1\n0,5;-2,0\n1,25;0,003\n",
        ",0,1\n0,0.5,-2\n1,1.25,0.003\n",
        ",0,1\n0,0.5,-2\n,0,1\n0,1.25,0.003\n",
        "x,vx\nm,m/s\n0.5,-2\n1.25,0.003\n",
        "x,vx\n0.5,-2\nx,vx\n1.25,0.003\n",
    ] {
        assert_eq!(read(text), Ok(vec![vec![0.5, -2.0], vec![1.25, 0.003]]), "{text:?}");
    }
    assert_eq!(read("x;vx\n1,250;2\n"), Ok(vec![vec![1.25, 2.0]]));
    assert_eq!(read("x,vx\n1.250,2\n"), Ok(vec![vec![1.25, 2.0]]));
    assert_eq!(read("x,vx\n"), Ok(vec![]));
}

#[test]
fn bad_or_ambiguous_cells_are_errors_with_their_line() {
    for (text, line, cause) in [
        ("x,vx\n1,2\n\n\n3,\n", 5, "\"vx\" is empty"),
        ("x,vx\n,2\n3,4\n", 2, "\"x\" is empty"),
        ("x,vx\nn/a,n/a\n3,4\n", 2, "n/a"),
        ("1,oops\n3,4\n", 1, "oops"),
        ("x,vx\n1,2\nNaN,4\n", 3, "finite"),
        ("x,vx\n1,2\n#DIV/0!,4\n", 3, "#DIV/0!"),
        ("x,vx\n0,5,1,5\n", 2, "4 values for 2 columns"),
        ("x,vx\n\"1,250\",0.5\n", 2, "thousands"),
        ("x;vx\n0,5;1\n1.250;2\n", 3, "thousands"),
        ("x,vx,X\n1,2,3\n", 1, "two columns"),
        ("x (mm),vx\n1,2\n", 1, "mm"),
        ("x,vx,note\n1,2,\"open\n3,4,a\n", 2, "quote"),
    ] {
        let error = read(text).expect_err(text).to_string();
        assert!(
            error.starts_with(&format!("t.csv, line {line}:")) && error.contains(cause),
            "{text:?}: {error}"
        );
    }
}

#[test]
fn a_guess_at_the_layout_is_told() {
    for (text, first_row, doubt) in [
        ("0,1\n1.0,0.5\n", &[1.0, 0.5][..], "line 1: was taken for pandas' header"),
        ("0,1\n1,0\n", &[0.0, 1.0], "line 1: was taken for data"),
        ("0,1\n1,0.5\n0.5,1\n", &[0.0, 1.0], "line 1: was taken for data"),
        ("0\n0.5\n", &[0.0], "line 1: was taken for data"),
        ("0,0.5\n1,0.7\n2,0.1\n", &[0.0, 0.5], "column 1 counts the rows"),
        (",0\n0,0.5\n1,0.7\n2,0.1\n", &[0.5], ""),
        ("0.0,1.0\n1.0,0.5\n", &[0.0, 1.0], ""),
        ("n/a,1\n1.0,0.5\n", &[1.0, 0.5], "line 1: was skipped as a title"),
        ("0,1\n", &[0.0, 1.0], ""),
        ("0\n1\n2\n", &[0.0], ""),
    ] {
        let table = Table::parse(Path::new("t.csv"), text.to_owned());
        assert_eq!(read(text).unwrap()[0], first_row, "{text:?}");
        let told = table.layout_doubt().map_or(String::new(), |it| it.to_string());
        assert!(told.contains(doubt) && told.is_empty() == doubt.is_empty(), "{text:?}: {told}");
    }
}

#[test]
fn a_unit_that_is_not_refused_is_still_noticed() {
    let is_foreign = |name: &&str| {
        let table = Table::parse(Path::new("t.csv"), format!("{name},b\n1,2\n"));
        table.foreign_unit(&[0]).is_some()
    };
    assert!(["t (µs)", "x [MM]", "q (degrees)", "v (m/min)", "x (inches)"].iter().all(is_foreign));
    assert!(
        !["t (s)", "x (in m)", "v [ms^-1]", "f (m/s²)", "mm", "x (metres)"].iter().any(is_foreign)
    );
}
