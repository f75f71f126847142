//! A run of length-prefixed reports, applied to a job's newest lease. The job must then save and restore.
#![no_main]

use std::time::Duration;

use pleach_coordinator::core::{Command, Config, Core, Event, JobSpec, SavedJob};
use pleach_coordinator::store::{Memory, Store};
use pleach_proto::v1::coordinator_message::Kind;
use pleach_proto::{ANY_NUM_COLS, v1};
use prost::Message;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut core, store, spec) = (Core::new(1, Config::default()), Memory::default(), JobSpec { id: 1, ..JobSpec::default() });
    let (mut bytes, mut now, mut newest, mut sequence) = (bytes, Duration::ZERO, None, 0);
    let hello = v1::Hello { slots: 2, ..v1::Hello::default() };
    let mut opening = [Event::Submitted(spec.clone()), Event::WorkerJoined(1, hello)].into_iter();
    while let Some(event) = opening.next().or_else(|| {
        let report = v1::Report::decode_length_delimited(&mut bytes).ok()?;
        sequence += 1;
        Some(Event::Report(1, Box::new(v1::Report { lease: newest, sequence: sequence + report.sequence % 2, ..report })))
    }) {
        now += Duration::from_secs(1);
        for command in core.handle(event, now).into_iter().chain(core.handle(Event::Closing, now)) {
            match command {
                Command::Send(_, Kind::Lease(lease)) if lease.assist.is_none() => {
                    lease.nodes.unwrap().decode(ANY_NUM_COLS).unwrap();
                    (newest, sequence) = (lease.id, 0);
                }
                Command::Write(writes) => store.commit(&writes).unwrap(),
                _ => {}
            }
        }
    }
    SavedJob::read(&store, spec).unwrap();
});
