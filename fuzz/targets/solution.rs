#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use pleach_model::Model;
use pleach_model::check::Checker;
use pleach_model::format::{self, solution};

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    format::parse(include_str!("../../examples/bakery.lp"), Path::new("bakery.lp"), None).unwrap().model
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = pleach_fuzz::as_file(bytes);
    if let Ok(stated) = solution::read_text(file).and_then(|text| solution::parse(&text, file, &MODEL)) {
        _ = MODEL.check(&stated.filled_with(0.0));
    }
});
