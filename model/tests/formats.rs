//! The readers and writers.

use std::io::Write;
use std::path::Path;

use pleach_model::format::{self, Format, Parsed, ReadError};
use pleach_model::{Column, Indicator, Model, Row, Sense, Sos, SosKind};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

const INFINITY: f64 = f64::INFINITY;

const MPS: &str = "\
NAME demo
OBJSENSE
    MAX
ROWS
 N gain
 L cap
 E mix
 G guard
COLUMNS
 M 'MARKER' 'INTORG'
 on gain -2 cap 1
 M 'MARKER' 'INTEND'
 x gain 1.5D0 cap 2 $ a remark
 x mix 1
 y mix -1 guard 1
RHS
 R gain -7 cap 10
 R mix 3 guard 1
RANGES
 G mix -2
BOUNDS
 LO B x 1
 SC B x 4
 MI B y
SOS
 S2 pair
  y 2
  x 1
INDICATORS
 IF guard on 1
ENDATA
";

const LP: &str = r"\ The same model.
Maximize
 gain: -2 on + x + 0.5 x + 7
Subject To
 cap: on + 2x + 1 <= 11
 mix: 1 <= x - y <= 3
 guard: on = 1 -> y >= 1
Bounds
 1 <= x <= 4
 y free
Binaries
 on
Semi-Continuous
 x
SOS
 pair: S2:: y:2 x:1
End
";

fn parse(bytes: impl Into<Vec<u8>>) -> Result<Parsed, ReadError> {
    format::parse(bytes, Path::new("model"), None)
}

fn unnamed(bytes: impl Into<Vec<u8>>) -> Model {
    Model { name: String::new(), ..parse(bytes).unwrap().model }
}

fn compressed(name: &str, text: &str) -> Vec<u8> {
    let path =
        std::env::temp_dir().join(format!("pleach-{}-{:?}-{name}", std::process::id(), std::thread::current().id()));
    format::create(&path, |out| out.write_all(text.as_bytes())).unwrap();
    let bytes = std::fs::read(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    assert_ne!(bytes, text.as_bytes());
    bytes
}

#[test]
fn both_formats_give_the_model_that_they_state() {
    let model = unnamed(MPS);
    assert_eq!((model.sense, model.offset), (Sense::Maximise, 7.0));
    assert_eq!(model.columns[0], Column { cost: -2.0, upper: 1.0, integer: true, ..Column::default() });
    assert_eq!(model.columns[1], Column { cost: 1.5, lower: 1.0, upper: 4.0, integer: false, semi: true });
    assert_eq!(model.rows[1], Row { lower: 1.0, upper: 3.0, indicator: None });
    assert_eq!(model.rows[2].indicator, Some(Indicator { column: 0, value: true }));
    assert_eq!(model.sets[0].members, [1, 2]);
    assert_eq!(model, unnamed(LP));
    assert_eq!(parse(MPS).unwrap().notes, ["integer columns without any bound are read as binary (1)"]);
}

#[test]
fn the_way_a_file_was_saved_changes_nothing() {
    for text in [MPS, LP] {
        let utf16 =
            |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(text.as_bytes()).unwrap();
        let respelled = [
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', "  \n\n"),
            text.replace(' ', "\t"),
            format!("\u{feff}{text}"),
            text.trim_end().to_owned(),
        ];
        let encoded = [
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            gzip.finish().unwrap(),
            compressed("model.bz2", text),
            compressed("model.xz", text),
            zstd::encode_all(text.as_bytes(), 1).unwrap(),
        ];
        for bytes in respelled.map(String::into_bytes).into_iter().chain(encoded) {
            assert_eq!(unnamed(bytes), unnamed(text));
        }
        for recased in [text.to_lowercase(), text.to_uppercase()] {
            let (found, expected) = (unnamed(recased), unnamed(text));
            assert_eq!((found.columns, found.rows, found.matrix), (expected.columns, expected.rows, expected.matrix));
        }
    }
}

#[test]
fn fixed_mps_may_have_spaces_in_names() {
    let text = "NAME\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n    MY COL    COST                2.   ROW 1              1.\n\
                RHS\n              ROW 1              3.\nBOUNDS\n UP BND 1     MY COL             9.\nENDATA\n";
    let model = unnamed(text);
    assert_eq!((model.column_names.get(0), model.row_names.get(0)), ("MY COL", "ROW 1"));
    assert_eq!((model.columns[0].cost, model.columns[0].upper, model.rows[0].lower), (2.0, 9.0, 3.0));
}

#[test]
fn faults_name_their_line_and_cause() {
    let faults = [
        (MPS, " x mix 1", " x max 1", 14, "\"max\" was not declared"),
        (MPS, " x mix 1", " x mix nan", 14, "expected a number"),
        (MPS, " x mix 1", " x mix 1,5", 14, "expected a number"),
        (MPS, " x mix 1", " x mix 1e30", 14, "coefficient"),
        (MPS, " G guard", " G cap", 8, "declared twice"),
        (MPS, " MI B y", " XX B y", 24, "unknown bound type"),
        (MPS, " MI B y", " UP z 1", 24, "a declared column"),
        (MPS, " MI B y", " PI B y 2", 24, "partial integers"),
        (MPS, " N gain", " N gain 2 1 1e-6 0", 5, "several objectives"),
        (MPS, "IF guard", "FF guard", 30, "two-way"),
        (MPS, "IF guard", "OI guard", 30, "only-if"),
        (MPS, "SOS\n", "SCENARIOS 2\n", 25, "scenarios"),
        (LP, "Maximize", "Maximize multi-objectives", 2, "several objectives"),
        (LP, "gain:", "gain: Priority=2 Weight=1\n", 3, "several objectives"),
        (LP, "+ 7", "+ 7\n other: y", 4, "several objectives"),
        (LP, "Subject To", "Minimize\n y\nSubject To", 4, "several objectives"),
        (LP, "Subject To\n", "", 4, "before Subject To"),
        (LP, "1 ->", "1 <-", 7, "only-if"),
        (LP, "1 <= x - y <= 3", "x = MAX ( y , on )", 6, "general constraints"),
        (LP, "Continuous\n x", "Continuous\n x > 2", 14, "threshold"),
        (MPS, "SOS\n", "QUADOBJ\n", 25, "quadratic"),
        (MPS, "IF guard on", "IF guard x", 30, "not binary"),
        (MPS, "ENDATA\n", "", 30, "cut short"),
        (LP, "2x + 1", "[ x * y ]", 5, "quadratic"),
        (LP, "<= 11", "<= 11 y", 5, "right-hand side"),
        (LP, "on + 2x", "on 2x", 5, "expected a sign"),
        (LP, "on + 2x", "on + 2,5 x", 5, "comma"),
        (LP, "x - y <= 3", "x - y >= 3", 6, "comparisons"),
        (LP, "y:2", "y:1", 16, "equal weights"),
        (LP, "End\n", "", 16, "cut short"),
    ];
    for (text, good, bad, line, cause) in faults {
        let error = parse(text.replace(good, bad)).unwrap_err();
        assert!(error.line == Some(line) && error.cause.contains(cause), "{bad}: {error}");
    }
}

#[test]
fn a_compressed_file_cut_short_is_refused() {
    for name in ["model.gz", "model.zst", "model.bz2", "model.xz"] {
        let whole = compressed(name, MPS);
        let cause = parse(&whole[..whole.len() - 5]).unwrap_err().cause;
        assert!(cause.contains("cut short") || cause.contains("cannot decompress"), "{name}: {cause}");
    }
}

#[test]
fn damaged_files_are_refused_or_give_a_valid_model() {
    let random = &mut SmallRng::seed_from_u64(0);
    for text in [MPS, LP].repeat(10_000) {
        let mut bytes = text.as_bytes().to_vec();
        for _ in 0..random.random_range(1..4) {
            let (at, from) = (random.random_range(0..bytes.len()), random.random_range(0..text.len() - 8));
            let patches =
                [&text.as_bytes()[from..from + random.random_range(1..8)], &[][..], &[random.random()], "é".as_bytes()];
            bytes.splice(
                at..bytes.len().min(at + random.random_range(0..6)),
                patches.choose(random).unwrap().iter().copied(),
            );
        }
        if let Ok(parsed) = parse(bytes) {
            assert_eq!(parsed.model.validate(), Ok(()));
        }
    }
}

fn random_model(random: &mut SmallRng, ranges: bool) -> Model {
    let mut model = Model {
        sense: *[Sense::Minimise, Sense::Maximise].choose(random).unwrap(),
        offset: random.random_range(-1.0..1.0),
        ..Model::default()
    };
    let names = ["x", "end", "a b", "1st", "RHS", "S1", "free", "é", "$", "obj", "x[1,2]", "a:b", "inf", "e5"];
    let bounds = [
        (0.0, INFINITY),
        (0.0, 1.0),
        (-INFINITY, 1.0),
        (-INFINITY, INFINITY),
        (2.0, 2.0),
        (0.0, -1.0),
        (-3.0, -1.0),
        (1.0, INFINITY),
    ];
    model.columns.push(Column { upper: 1.0, integer: true, ..Column::default() });
    model.column_names.add("switch");
    for _ in 0..random.random_range(1..8) {
        let (lower, upper) = *bounds.choose(random).unwrap();
        model.columns.push(Column {
            cost: random.random_range(-1e-7..1e7),
            lower,
            upper,
            integer: random.random(),
            semi: random.random_bool(0.2),
        });
        model.column_names.add_distinct(names.choose(random).unwrap());
    }
    for _ in 0..random.random_range(0..6) {
        let limits = [(1.5, INFINITY), (-INFINITY, -2.0), (0.0, 0.0), (-1.0, 0.25), (0.5, 8.0)];
        let (lower, upper) = *limits[..if ranges { 5 } else { 3 }].choose(random).unwrap();
        let is_range = lower < upper && (upper - lower).is_finite();
        model.rows.push(Row {
            lower,
            upper,
            indicator: (random.random_bool(0.2) && !is_range).then(|| Indicator { column: 0, value: random.random() }),
        });
        model.row_names.add_distinct(names.choose(random).unwrap());
        let columns: Vec<_> = (0..model.columns.len()).filter(|_| random.random()).collect();
        model.matrix.push(columns.into_iter().map(|column| (column, random.random_range(-9.0..9.0))));
    }
    model.sets.push(Sos {
        name: "set".into(),
        kind: *[SosKind::One, SosKind::Two].choose(random).unwrap(),
        members: vec![1, 0],
    });
    model
}

#[test]
fn what_is_written_reads_back_the_same() {
    let random = &mut SmallRng::seed_from_u64(0);
    for format in [Format::Mps, Format::Lp].repeat(1000) {
        let (model, mut bytes) = (random_model(random, format == Format::Mps), Vec::new());
        let notes = format::write(&model, format, &mut bytes).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        let mut found = parse(text.clone()).unwrap_or_else(|error| panic!("{error}\n{text}")).model;
        if !notes.is_empty() {
            (found.column_names, found.row_names) = (model.column_names.clone(), model.row_names.clone());
        }
        assert_eq!(found, model, "{text}");
    }
}
