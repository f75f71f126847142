//! The stored form of a presolved model.

use pleach_model::{Sos, SosKind};
use pleach_presolve::{Options, Outcome, Presolved, presolve};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::generator::generate;

/// A field with a length, as the format's version 1 writes it. Its number and length are below 128.
fn field(number: u8, bytes: &[u8]) -> Vec<u8> {
    let key: &[u8] = if number < 16 { &[number << 3 | 2] } else { &[number << 3 | 2 | 0x80, 1] };
    let length = bytes.len();
    let length: &[u8] = if length < 128 { &[length as u8] } else { &[length as u8 | 0x80, (length >> 7) as u8] };
    [key, length, bytes].concat()
}

fn floats(number: u8, values: &[f64]) -> Vec<u8> {
    field(number, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
}

/// Every field and every kind of step, written out by hand. Stores hold such bytes, so this must never change.
fn golden() -> Vec<u8> {
    let infinity = f64::INFINITY;
    let numbers: [&[f64]; 7] = [
        &[1.0, 2.0, 2.0, -infinity, infinity],
        &[2.0, 6.5, infinity, 0.0, 9.0],
        &[2.0, 1.0],
        &[0.0, 3.5],
        &[2.0, 7.0],
        &[-1.0, 0.0, 6.0],
        &[4.0],
    ];
    [
        vec![0x08, 1, 0x11, 0, 0, 0, 0, 0, 0, 0, 0x80],
        floats(3, &[1.0, -2.0, 0.0]),
        floats(4, &[0.0, 0.0, -infinity]),
        floats(5, &[8.0, 1.0, 0.0]),
        field(6, &[0, 1, 0]),
        field(7, &[field(1, &[2, 1]), field(2, &[0, 2, 1]), floats(3, &[0.1, 1.0, 3.0])].concat()),
        floats(8, &[-infinity, 0.0]),
        floats(9, &[0.5, 3.0]),
        field(10, &[0, 8]),
        field(11, &[0]),
        floats(12, &[2.0, 8.0]),
        field(13, &[1, 1, 2]),
        field(14, &[field(1, b"s"), vec![0x10, 1], field(3, &[1, 0])].concat()),
        vec![0x78, 6],
        field(16, &[0, 2, 5]),
        field(17, &[1, 2, 3, 4, 5, 6, 7, 8, 0]),
        field(18, &[1, 3, 0, 0, 5, 0, 0, 5, 4]),
        floats(19, &numbers.concat()),
        field(
            20,
            &[field(1, &[1, 1, 0, 0, 1, 1, 0, 0, 0]), field(2, &[0, 2, 0, 4]), floats(3, &[1.0, 1.0, 3.0, 0.5])]
                .concat(),
        ),
    ]
    .concat()
}

#[test]
fn the_format_is_pinned() {
    let presolved = Presolved::decode(&golden()).unwrap();
    assert_eq!(presolved.encode(), golden());
    let Presolved { linear, side, postsolve, row_blocks } = &presolved;
    assert_eq!(linear.offset.to_bits(), (-0f64).to_bits());
    assert_eq!(linear.matrix.slices(0), (&[0, 2][..], &[0.1, 1.0][..]));
    assert_eq!((&linear.upper[..], &linear.row_upper[..]), (&[8.0, 1.0, 0.0][..], &[0.5, 3.0][..]));
    assert_eq!(row_blocks, &[None, Some(7)]);
    assert_eq!((side.semis[0].lower, side.switches[0].slack), (2.0, 2));
    assert_eq!(side.sets, [Sos { name: "s".into(), kind: SosKind::One, members: vec![1, 0] }]);
    assert_eq!(postsolve.restore(&[3.0, 1.0, -1.0]), [7.0, -5.0, 1.0, 3.0, 4.0, -1.0]);
    assert_eq!(postsolve.forward(&[9.0, 0.0, 1.0, 0.0, 4.0, 0.0]), [4.0, 1.0, -1.0]);
}

#[test]
fn another_version_is_refused_by_name() {
    let mut bytes = golden();
    bytes[1] = 2;
    assert!(Presolved::decode(&bytes).unwrap_err().contains("version 2"));
    assert!(Presolved::decode(&[]).is_err());
}

#[test]
fn damaged_bytes_are_refused_or_safe_to_use() {
    let (mut random, mut counts) = (StdRng::seed_from_u64(1), [0; 2]);
    for seed in 0..200 {
        let given = generate(seed);
        let sound = match presolve(&given.linear, &given.side, &Options::default(), &|| false, &mut |_| {}) {
            Outcome::Reduced(presolved) => presolved.encode(),
            _ => golden(),
        };
        for _ in 0..100 {
            let (mut bytes, place) = (sound.clone(), random.random_range(0..sound.len()));
            match random.random_range(0..4) {
                0 => bytes.truncate(place),
                1 => bytes[place] = random.random_range(0..12),
                _ => bytes[place] = random.random(),
            }
            let decoded = Presolved::decode(&bytes);
            counts[usize::from(decoded.is_ok())] += 1;
            let Ok(Presolved { linear, side, postsolve, .. }) = decoded else { continue };
            let restored = postsolve.restore(&vec![1.0; linear.cost.len()]);
            assert_eq!(postsolve.forward(&restored).len(), linear.cost.len());
            assert_ne!(presolve(&linear, &side, &Options::default(), &|| false, &mut |_| {}), Outcome::Stopped);
        }
    }
    assert!(counts.iter().all(|&count| count > 1000), "{counts:?}");
}
