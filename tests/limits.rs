//! Input past each stated limit is refused, by a process that has too little memory to take it in.

mod common;

use std::io::Write;

use common::rpc::Puppet;
use common::{COORDINATOR, EXAMPLE, Sandbox, assert_refused};
use pleach_proto::client::connect;
use pleach_proto::v1::submit_part::Kind as Part;
use pleach_proto::{LARGEST_MESSAGE, PROTOCOL, v1};
use tonic::Code;

const MEMORY_CAP: &str = "ulimit -d 1000000";

/// `megabytes` of one byte, in a few bytes for each.
fn bomb(byte: u8, megabytes: usize) -> Vec<u8> {
    zstd::encode_all(&vec![byte; 64 << 20][..], 1).unwrap().repeat(megabytes / 64)
}

#[test]
fn a_file_that_is_too_large_expands_too_much_or_has_too_long_a_line_is_refused() {
    let sandbox = Sandbox::new();
    let sparse = |name, bytes| {
        let mut file = std::fs::File::create(sandbox.path(name)).unwrap();
        file.write_all(b"NAME\nROWS\n").and_then(|()| file.set_len(bytes)).unwrap();
    };
    sparse("vast.mps", 9 << 30);
    sparse("line.mps", 2 << 30);
    std::fs::write(sandbox.path("lines.lp.zst"), bomb(b'\n', 16_000)).unwrap();
    std::fs::write(sandbox.path("digits.json.zst"), bomb(b'1', 16_000)).unwrap();
    let cases = [
        ("vast.mps", "8 GiB"),
        ("line.mps", "line 3: the line passes"),
        ("lines.lp.zst", "200 times"),
        ("digits.json.zst", "200 times"),
    ];
    for (file, cause) in cases {
        assert_refused(&sandbox.spawn_after(MEMORY_CAP, &["solve", file, "--threads", "1"]).finish(), 2, cause);
    }
}

#[tokio::test]
async fn a_model_or_message_past_its_limit_is_refused_and_the_coordinator_goes_on() {
    let sandbox = Sandbox::new();
    let mut coordinator = sandbox.spawn_after("export TOKIO_WORKER_THREADS=2; ulimit -d 400000", &COORDINATOR);
    coordinator.await_log("listening");
    for (data, cause) in [(bomb(0, 5000), "limit of 4 GiB"), (vec![0; LARGEST_MESSAGE + 1], "too large")] {
        let parts = [Part::Header(v1::SubmitHeader::default()), Part::Chunk(v1::Chunk { data: data.into() })];
        let parts = tokio_stream::iter(parts.map(|part| v1::SubmitPart { kind: Some(part) }));
        let refusal = sandbox.client().await.submit(parts).await.unwrap_err();
        assert!(refusal.message().contains(cause), "{refusal}");
    }
    assert_eq!(sandbox.json(&["submit", EXAMPLE, "--detach"])["id"], 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn jobs_and_connections_past_their_limits_are_refused_until_there_is_room() {
    let sandbox = Sandbox::new();
    let mut coordinator = sandbox.coordinator_with(&["--max-jobs", "2", "--max-connections", "3"]);
    let submit = |key| sandbox.run(&["submit", EXAMPLE, "--detach", "--key", key]);
    assert!(["a", "b", "a"].into_iter().all(|key| submit(key).status.success()));
    assert_refused(&submit("c"), 1, "--max-jobs");
    sandbox.run(&["cancel", "1"]);
    assert!(submit("c").status.success());

    let mut held = Vec::new();
    while held.len() < 3 {
        if let Ok(client) = connect(&sandbox.access("access.toml")).await {
            held.push(Puppet::join(client, PROTOCOL).await.unwrap());
        }
    }
    assert_eq!(connect(&sandbox.access("access.toml")).await.err().unwrap().code(), Code::Unavailable);
    coordinator.await_log("--max-connections");
    held.pop();
    assert!(submit("c").status.success());
}
