//! Reading instances: what is recognised, and how a fault is reported.

use crate::fields::ReadOptions;
use crate::input::{self, instance_text, json_text};
use crate::{FAMILIES, Registry, Subject};

const GAP: &str = "2 3\n1 2 3\n4 5 6\n7 8 9\n1 1 1\n20 2\n";
const HOLMBERG: &str = "2 3\n9 100\n8 50.\n1 2 3\n4 5 6\n7 8 9\n";
const NONLINEAR: &str = r#"{"problem": "nonlinear-gap", "agents": 2, "jobs": 2,
"c": [[1, 2],
      [3, 4]],
"a": [[1, 1], [1, 1]], "b": [2, 2], "s": [[1, 2], [1, 2]],
"g": [{"kind": "sqrt", "coefficient": 2},
      {"kind": "piecewise-linear", "segments": [{"from": 0, "to": 3, "intercept": 0, "slope": 1}]}]}"#;

/// The instance's JSON, or the error without the folder.
fn read(name: &str, content: impl AsRef<[u8]>, format: &str, read_options: ReadOptions) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name.split('#').next().unwrap()), content).unwrap();
    match input::read(&folder.path().join(name), format, read_options, &Registry::default())
        .map(|loaded| loaded.subject)
    {
        Ok(Subject::Family(instance)) => Ok(instance_text(&*instance)),
        Ok(Subject::Linear(_)) => Err("a linear model".into()),
        Err(error) => Err(error.to_string().rsplit_once('/').unwrap().1.to_owned()),
    }
}

pub fn plainly(content: impl AsRef<[u8]>, format: &str) -> Result<String, String> {
    read("f", content, format, ReadOptions::default())
}

#[test]
fn formats_are_told_apart_and_a_doubt_asks_for_the_flag() {
    assert_eq!(plainly(GAP, "auto").unwrap(), plainly(GAP, "gap").unwrap());
    assert!(plainly("2 2\n5 2 1 2\n3 1 2\n", "auto").unwrap().contains("\"columns\": [[0,1],[1]]"));
    assert_eq!(plainly(HOLMBERG, "auto").unwrap_err(), "f: it could be holmberg or uflp; give --format");
    let padded = read("holmberg-1", format!("{HOLMBERG}\0\0 39. 3"), "auto", ReadOptions::default());
    assert_eq!(padded.unwrap(), plainly(HOLMBERG, "holmberg").unwrap());
    assert!(plainly(format!("{GAP} 1 1 1"), "auto").unwrap_err().contains("As gap, line 7: numbers left over"));
}

#[test]
fn the_way_that_a_file_was_saved_does_not_matter() {
    for text in [GAP, NONLINEAR] {
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let loose = format!("\u{feff}\n\n{}", text.to_uppercase().replace('\n', "\r\n\r\n").replace(' ', "\t"));
        assert_eq!(
            [plainly(utf16, "auto"), plainly(loose, "auto")],
            [0, 1].map(|_| Ok(plainly(text, "auto").unwrap()))
        );
    }
}

#[test]
fn one_of_several_problems_must_be_chosen() {
    let several = format!("2\n1 1 5 5 5\n{GAP}");
    assert_eq!(plainly(&several, "auto").unwrap_err(), "f: choose one of its problems with --problem, from 1 to 2");
    assert_eq!(read("f#2", &several, "auto", ReadOptions::default()).unwrap(), plainly(GAP, "gap").unwrap());
    let first = read("f", &several, "gap", ReadOptions { maximise: true, problem: Some(1) }).unwrap();
    assert!(first.contains("\"c\": [[5]]") && first.contains("maximise"), "{first}");
    assert!(read("f#3", &several, "gap", ReadOptions::default()).is_err());
    assert!(
        read("f", NONLINEAR, "auto", ReadOptions { maximise: true, problem: None }).unwrap_err().contains("--maximise")
    );
}

#[test]
fn a_fault_names_its_line_its_field_and_its_cause() {
    for (text, format, (old, new), message) in [
        (GAP, "gap", ("20 2", "20 -2"), "6: the capacity of agent 1 is -2, and must not be negative"),
        (GAP, "gap", ("20 2", "20"), "6: the file ends before the capacity of agent 1"),
        (GAP, "gap", ("4 5", "4 five"), "3: expected a number, found \"five\""),
        (GAP, "gap", ("4 5", "4 inf"), "3: agent 1's cost for job 1 is inf"),
        (GAP, "gap", ("2 3\n1", "2.5 3\n1"), "1: the number of agents is 2.5"),
        (GAP, "gap", ("2 3\n1", "99999 99999\n1"), "1: a table of 99999 by 99999 passes the limit"),
        (HOLMBERG, "holmberg", ("8 50", "-8 50"), "3: the capacity of facility 1 is -8"),
        ("2 1\n5 2 1 2\n", "spp", ("1 2\n", "1 3\n"), "2: a row of column 0 is 3"),
        ("2 1\n5 2 1 2\n", "spp", ("1 2\n", "1 1\n"), "2: column 0 lists row 1 twice"),
        (NONLINEAR, "auto", ("[3, 4]", "[3]"), "3: c[1] has 1 entries, but there are 2 jobs"),
        (NONLINEAR, "auto", ("[3, 4]", "[3, \"4\"]"), "3: c[1][1] must be a number"),
        (NONLINEAR, "auto", ("\"agents\": 2", "\"agents\": 3"), "2: c has 2 entries, but there are 3 agents"),
        (NONLINEAR, "auto", ("[2, 2]", "[2, -1]"), "4: b[1] is -1, and must not be negative"),
        (NONLINEAR, "auto", ("\"sqrt\"", "\"cubic\""), "5: g[0].kind is the unknown kind \"cubic\""),
        (NONLINEAR, "auto", ("\"to\": 3", "\"to\": 2"), "6: g[1].segments give no cost for the load 3"),
        (NONLINEAR, "auto", ("\"b\"", "\"a\""), "4: the document has the key \"a\" twice"),
        (NONLINEAR, "auto", ("\"s\"", "\"t\""), "1: the document lacks the key \"s\""),
        (NONLINEAR, "auto", ("\"jobs\"", "\"version\": 2, \"jobs\""), "1: version is not 1"),
        (NONLINEAR, "auto", ("nonlinear-gap", "tsp"), "1: problem is the unknown family \"tsp\""),
        (NONLINEAR, "auto", ("[2, 2]", "[2, 2"), "4: expected `,` or `]`"),
    ] {
        let error = plainly(text.replace(old, new), format).unwrap_err();
        assert!(error.starts_with(&format!("f, line {message}")), "{error}");
    }
}

#[test]
fn every_generator_repeats_itself_and_writes_what_reads_back_unchanged() {
    let reread = |text: &str| {
        let mut notes = Vec::new();
        let instance = Registry::default().parse_json(text, &mut ReadOptions::default(), &mut notes).unwrap();
        assert!(notes.is_empty(), "{notes:?}");
        instance_text(&*instance)
    };
    for family in FAMILIES {
        let options = (family.generator.add_options)(clap::Command::new("generate")).get_matches_from(["generate"]);
        let [first, again, other] =
            [1, 1, 2].map(|seed| json_text(family.name, (family.generator.run)(&options, seed).unwrap()));
        assert!(first == again && first != other);
        assert_eq!(reread(&reread(&first)), reread(&first));
    }
}
