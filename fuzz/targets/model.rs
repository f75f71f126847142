//! A model as a client submits it, before compression and after.
#![no_main]

use pleach_problems::Registry;
use pleach_proto::model::Packed;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for packed in [zstd::bulk::compress(bytes, 1).unwrap(), bytes.to_vec()] {
        if let Ok(Ok(subject)) = Packed::from(packed).unpack().map(|submitted| Registry::default().open(submitted)) {
            pleach_fuzz::use_subject(&subject);
        }
    }
});
