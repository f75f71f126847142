//! AMPL's files.

use std::path::Path;

use pleach_model::format::nl::{self, Answer, Stub};
use pleach_model::format::{self, Fault, Source};

const TEXT: &str = include_str!("../../fuzz/seeds/model.nl");

const SAME_AS_LP: &str = "\
Maximize
 1.5 v0 + 0 v1 - 2 v2 + 0.25 v3 + 7
Subject To
 c0: 2 v0 + v2 <= 10
 c1: 1 <= v0 - v1 <= 3
 c2: v1 + 2 v3 = 4
Bounds
 1 <= v0 <= 4
 v1 free
Binaries
 v2
Generals
 v3
SOS
 pair: S2:: v1:1.5 v0:2.5
End
";

fn read(bytes: impl Into<Vec<u8>>) -> Result<Stub, Fault> {
    nl::read(&Source::from(bytes.into()), Path::new("demo.nl"))
}

/// `TEXT` as AMPL's binary format has it. Each letter of a layout is a key, an integer, a real or a name.
fn binary(is_big_endian: bool) -> Vec<u8> {
    let layouts = "kiin ii ii kiin ir ir ki kr ki kr ki kr kii kr ki ir k kr krr kr k krr k krr kr ki i i i \
        kii ir ir kii ir ir kii ir ir kii ir ir ir";
    let arithmetic = if is_big_endian { " 0 0 2 1\t" } else { " 0 0 1 1\t" };
    let text = TEXT.replacen('g', "b", 1).replace(" 0 0 0 1\t", arithmetic);
    let mut bytes: Vec<u8> = text.split_inclusive('\n').take(10).flat_map(str::bytes).collect();
    let ordered = |little: &[u8]| if is_big_endian { little.iter().rev().copied().collect() } else { little.to_vec() };
    for (line, layout) in text.lines().skip(10).zip(layouts.split(' ')) {
        let (key, rest) = line.split_at(usize::from(layout.starts_with('k')));
        bytes.extend(key.bytes());
        for (word, kind) in rest.split_whitespace().zip(layout.trim_start_matches('k').chars()) {
            bytes.extend(match kind {
                'i' => ordered(&word.parse::<i32>().unwrap().to_le_bytes()),
                'r' => ordered(&word.parse::<f64>().unwrap().to_le_bytes()),
                _ => [ordered(&(word.len() as i32).to_le_bytes()), word.into()].concat(),
            });
        }
    }
    bytes
}

#[test]
fn text_and_binary_files_give_the_model_however_they_were_saved() {
    let mut expected = format::parse(SAME_AS_LP, Path::new("demo.lp"), None).unwrap().model;
    expected.sets[0].name = "sosno -1".into();
    let utf16: Vec<u8> = format!("\u{feff}{TEXT}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [TEXT.into(), TEXT.replace('\n', " \r\n\r\n").into(), TEXT.trim_end().into(), utf16];
    for bytes in texts.into_iter().chain([binary(false), binary(true)]) {
        assert_eq!(format::parse(bytes.clone(), Path::new("unnamed"), None).unwrap().model, expected);
        assert_eq!(read(bytes).unwrap().start, [(3, 2.0)]);
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let (lines, bytes) = (Vec::from_iter(TEXT.split_inclusive('\n')), binary(false));
    (0..lines.len()).for_each(|count| assert!(read(lines[..count].concat()).is_err(), "{count} lines"));
    (0..bytes.len()).for_each(|count| assert!(read(&bytes[..count]).is_err(), "{count} bytes"));
}

#[test]
fn a_refusal_names_its_line_and_cause() {
    let cases = [
        ("C1\nn0", "C1\no2\nv0\nv1", 20, "constraint 1 is nonlinear"),
        ("n7", "v0", 24, "objective 0 is nonlinear"),
        (" 4 3 1 1 1", " 4 3 1 1 1 2", 2, "logical constraints"),
        (" 4 3 1 1 1", " 4000000000 3 1 1 1", 2, "passes the limit"),
        (" 4 3 1 1 1", " 1000000000 3 1 1 1", 36, "expected a kind of bound"),
        ("3 0.25", "4 0.25", 52, "the variable is 4"),
        ("3 0.25", "3 0,25", 52, "expected a number"),
        ("3 0.25", "3 0.25 1", 52, "expected the line to end"),
        ("C2\n", "C1\n", 22, "given twice"),
    ];
    for (old, new, line, cause) in cases {
        let fault = read(TEXT.replace(old, new)).err().expect(new);
        assert!(fault.line == Some(line) && fault.cause.contains(cause), "{new}: {fault:?}");
    }
}

#[test]
fn no_changed_byte_causes_a_panic() {
    for original in [TEXT.into(), binary(false)] {
        for (at, byte) in (0..original.len()).flat_map(|at| [0, 255, b'9', b'-', b'\n', b'S'].map(|byte| (at, byte))) {
            let mut bytes = original.clone();
            bytes[at] = byte;
            read(bytes).iter().for_each(|stub| stub.parsed.model.validate().unwrap());
        }
    }
}

#[test]
fn an_answer_repeats_the_options_and_sizes() {
    let answer = |text: &str| {
        let (header, mut out) = (read(text).unwrap().header, Vec::new());
        Answer { message: "done", code: 400, duals: &[], values: &[1.0, 0.5, 0.0, 2.0] }
            .write(&header, &mut out)
            .unwrap();
        String::from_utf8(out).unwrap().replace('\n', "|")
    };
    assert_eq!(answer(TEXT), "done||Options|3|1|1|0|3|0|4|4|1|0.5|0|2|objno 0 400|");
    let with_tolerance = TEXT.replace("g3 1 1 0", "g3 1 3 0 0.001");
    assert_eq!(answer(&with_tolerance), "done||Options|5|1|3|0|3|0|4|4|0.001|1|0.5|0|2|objno 0 400|");
}
