//! The families' text formats, and the recognition of a format.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let formats = pleach_problems::input::format_names();
    let others = formats.into_iter().filter(|format| !["mps", "lp", "json"].contains(format));
    others.for_each(|format| pleach_fuzz::read(bytes, format));
});
