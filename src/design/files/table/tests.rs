use super::*;

fn with_table<T>(bytes: impl AsRef<[u8]>, read: impl FnOnce(&Table) -> Result<T>) -> Result<T> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    std::fs::write(&path, bytes).unwrap();
    read(&Table::open(&path)?)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<Vec<f64>>> {
    with_table(bytes, |table| {
        let columns = match table.header() {
            [] => table.unnamed_columns().collect(),
            header => ["x", "vx"]
                .map(|name| table.column(&[name]).unwrap_or_else(|| panic!("{header:?}")))
                .to_vec(),
        };
        table.check_columns(&columns)?;
        let mut rows = Vec::new();
        table.for_each_row(|row| row.numbers(&columns).map(|numbers| rows.push(numbers)))?;
        Ok(rows)
    })
}

/// As Excel saves "Unicode Text".
fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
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
        "X,VX\r\r\nM,M/S\r\r\n0.5,-2\r\r\n1.25,\"0.003\"\r\r\n\x1a",
        "\u{feff}x,vx\r0.5,-2\r1.25,0.003\0\0",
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
        ("x (MM),vx\n1,2\n", 1, "MM"),
        ("x,vx\n1,2\n#n/a,4\n", 3, "#n/a"),
        ("x,vx\r\n1,2\r\n\r\n3,", 4, "is empty"),
        ("x,vx\r1,2\r\r3,", 4, "is empty"),
        ("x,vx,note\n1,2,\"open\n3,4,a\n5,6,\"b\"\n7,8,c\n", 2, "quote"),
        ("x,vx,note\n1,2,\"open\n3,4,a\n", 2, "quote"),
        ("x,vx,note\n1,2,a\n3,4,\"\n5,6,\"\n7,8,b\n", 3, "quote"),
        ("note,x,vx\r\n\"open,1,2\r\n\"b\",3,4\r\n", 2, "quote"),
        ("x,vx\n1,2\n3\0\0\0.5,4\n", 3, "not text"),
        ("PK\x03\x04\x14\0\x08", 1, "workbook"),
    ] {
        let error = read(text).expect_err(text).to_string();
        assert!(
            error.contains(&format!("t.csv, line {line}:")) && error.contains(cause),
            "{text:?}: {error}"
        );
    }
}

#[test]
fn a_code_page_is_read_unless_it_hides_a_unit_or_a_sign() {
    let clean = Ok(vec![vec![0.5, -2.0]]);
    assert_eq!(read(utf16("x\tvx\r\n0.5\t−2\r\n")), clean);
    assert_eq!(read(b"Pr\xfcfstand\nx;vx (m/s\xb2);gr\xf6\xdfe\n0,5;-2;\xe9\n"), clean);
    for bytes in [
        &b"x\xb0,vx\n1,2\n"[..],
        b"x (\xb0),vx\n1,2\n",
        b"x (\xb5m),vx\n1,2\n",
        b"x,vx (\xb0/s)\n1,2\n",
        b"x,vx\n1,2\n\x963,4\n",
    ] {
        let error = read(bytes).unwrap_err().to_string();
        assert!(error.contains("save the file as UTF-8"), "{error}");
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
        assert_eq!(read(text).unwrap()[0], first_row, "{text:?}");
        let told = with_table(text, |table| Ok(table.layout_doubt()))
            .unwrap()
            .map_or(String::new(), |it| it.to_string());
        assert!(told.contains(doubt) && told.is_empty() == doubt.is_empty(), "{text:?}: {told}");
    }
}

#[test]
fn only_si_units_are_read_whatever_their_case() {
    let foreign =
        "t (µs),x [mm],t (ms),q (degrees),q°,v (m/min),x (in),x (in mm),x (0.1 m),t (frames)";
    let si =
        "t (s),x (in m),v [ms^-1],v (ms⁻¹),f (m/s²),f (m/s^2),v (m s-1),mm,x (metres),q[0],x ()";
    for (names, expected) in [(foreign, false), (si, true)] {
        for name in names.split(',').flat_map(|name| [name.to_owned(), name.to_uppercase()]) {
            assert_eq!(units::is_in(&name, &units::MOTION), expected, "{name}");
        }
    }
    assert!(units::is_unit("[M/S]") && !units::is_unit("m/min"));
}

#[test]
fn a_long_table_takes_no_more_memory_than_its_top() {
    let row = format!("0.5,-2,{}\r\n", "é".repeat(500));
    let peak = |rows: usize, encode: fn(&str) -> Vec<u8>| {
        let bytes = encode(&format!("x,vx,note\r\n{}", row.repeat(rows)));
        let mut count = 0;
        let memory = allocation_counter::measure(|| {
            let add = |row: &mut Row| row.numbers(&[0, 1]).map(|_| count += row.text(2).len());
            with_table(&bytes, |table| table.for_each_row(add)).unwrap();
        });
        assert_eq!(count, 1000 * rows);
        memory.bytes_max
    };
    for encode in [|it: &str| it.into(), utf16] {
        assert!(peak(20_000, encode) < peak(5000, encode) + 100_000);
    }
    let endless = format!("x,vx,note\n1,2,\"open\n{}", row.repeat(5000));
    assert!(
        read(endless).unwrap_err().to_string().contains("line 2: the row is over the size limit")
    );
}
