//! Slow links, proxies that restart, and submissions that crowd or stall.

mod common;

use std::time::Duration;

use common::proxy::MEGABIT;
use common::rpc::Puppet;
use common::{EXAMPLE, EXAMPLE_OPTIMUM, Sandbox, assert_optimal, assert_refused, json, log};
use pleach_proto::client::{Client, connect_as_worker};
use pleach_proto::model::Packed;
use pleach_proto::v1::submit_part::Kind as Part;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{PROTOCOL, v1};
use rand::distr::{Alphanumeric, SampleString};
use rustix::process::Signal;
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tonic::{Code, Status};

/// Far more than any of these takes, so that a deadlock fails the test.
const FOR_EVER: Duration = Duration::from_secs(120);

/// Text that does not compress below `bytes`.
fn noise(bytes: usize) -> String {
    Alphanumeric.sample_string(&mut rand::rng(), bytes * 27 / 20)
}

/// An LP with the optimum 1 whose names make it this large on the wire.
fn bulky_lp(bytes: usize) -> String {
    let terms: String = (0..bytes / 150).map(|_| format!("+ x{}\n", noise(150))).collect();
    format!("min\n{terms}st\n{terms}>= 1\nend\n")
}

/// Submits an empty model of this size, or sends only so many of its chunks and then nothing more.
async fn submit(mut client: Client, bytes: usize, stalls_after: Option<usize>) -> Result<u64, Status> {
    let packed = Packed::new(&pleach_model::Model { name: noise(bytes), ..Default::default() }).unwrap();
    let chunks = packed.chunks().take(stalls_after.unwrap_or(usize::MAX)).map(Part::Chunk);
    let parts = std::iter::once(Part::Header(v1::SubmitHeader::default())).chain(chunks);
    let parts = tokio_stream::iter(parts.map(|part| v1::SubmitPart { kind: Some(part) }));
    let rest = tokio_stream::pending().take(usize::from(stalls_after.is_some()));
    Ok(client.submit(parts.chain(rest)).await?.into_inner().id)
}

#[tokio::test(flavor = "multi_thread")]
async fn many_large_submissions_on_one_connection_all_arrive() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator();
    let client = sandbox.client().await;
    let submissions: JoinSet<_> = (0..24).map(|_| submit(client.clone(), 2 << 20, None)).collect();
    let answers = tokio::time::timeout(FOR_EVER, submissions.join_all()).await.unwrap();
    let mut ids: Vec<_> = answers.into_iter().map(Result::unwrap).collect();
    ids.sort_unstable();
    assert_eq!(ids, Vec::from_iter(1..=24));
}

#[tokio::test(flavor = "multi_thread")]
async fn stalled_uploads_hold_up_no_small_one_and_time_out() {
    let sandbox = Sandbox::new();
    let coordinator = sandbox.coordinator_with(&["--upload-timeout", "1000"]);
    let client = sandbox.client().await;
    let stall =
        |client: &Client| (0..20).map(|at| submit(client.clone(), 2 << 20, Some(at % 2))).collect::<JoinSet<_>>();
    let mut stalled = stall(&client);
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_eq!(tokio::time::timeout(FOR_EVER, submit(client, 1000, None)).await.unwrap().unwrap(), 1);
    assert!(stalled.try_join_next().is_none());

    drop(coordinator);
    let _coordinator = sandbox.coordinator_with(&["--upload-timeout", "2"]);
    let client = sandbox.client().await;
    for refusal in tokio::time::timeout(FOR_EVER, stall(&client).join_all()).await.unwrap() {
        assert_eq!(refusal.unwrap_err().code(), Code::DeadlineExceeded);
    }
    assert_eq!(submit(client, 2 << 20, None).await.unwrap(), 2);
}

#[test]
fn a_model_gets_to_the_coordinator_over_a_slow_link_on_one_connection() {
    let sandbox = Sandbox::new();
    sandbox.write("bulky.lp", &bulky_lp(1_200_000));
    // One chunk takes longer than this, which is no stall.
    let _coordinator = sandbox.coordinator_with(&["--upload-timeout", "4"]);
    let link = sandbox.proxy("far.toml", MEGABIT, usize::MAX);
    assert_eq!(sandbox.json(&["submit", "bulky.lp", "--detach", "--access", "far.toml"])["id"], 1);
    assert_eq!(link.connections(), 1);
}

#[test]
fn a_model_gets_to_a_worker_over_a_slow_link_on_one_connection() {
    let sandbox = Sandbox::new();
    sandbox.write("bulky.lp", &bulky_lp(1_200_000));
    let _coordinator = sandbox.coordinator();
    let link = sandbox.proxy("far.toml", MEGABIT, usize::MAX);
    let _worker = sandbox.spawn(&["worker", "--threads", "1", "--access", "far.toml"]);
    sandbox.json(&["submit", "bulky.lp", "--detach"]);
    let result = sandbox.await_json(&["result", "1"], |result| result["status"] == "optimal" || link.connections() > 1);
    assert_optimal(&result, 1.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_workers_long_message_gets_over_a_slow_link() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator();
    sandbox.json(&["submit", EXAMPLE, "--detach"]);
    // So slow that the worker hears of no window being read before it would give up.
    let _link = sandbox.proxy("far.toml", MEGABIT / 8.0, usize::MAX);
    let puppet = Puppet::join(connect_as_worker(&sandbox.access("far.toml")).await.unwrap(), PROTOCOL).await.unwrap();
    puppet.send(Kind::Note(v1::Note { job: 1, text: "long ".repeat(30_000), activity: false })).await;
    puppet.leave().await;
    sandbox.run(&["cancel", "1"]);
    assert!(log(&sandbox.run(&["watch", "1"])).contains("long long"));
}

#[test]
fn a_proxy_that_restarts_again_and_again_is_no_death_of_a_worker() {
    let sandbox = Sandbox::new();
    sandbox.write("bulky.lp", &bulky_lp(600_000));
    let _coordinator = sandbox.coordinator();
    // The model takes long enough that no node is solved between the restarts.
    let tunnel = sandbox.proxy("far.toml", 2.0 * MEGABIT, usize::MAX);
    let submit = sandbox.spawn(&["submit", "bulky.lp", "--json"]);
    let _worker = sandbox.spawn(&["worker", "--threads", "1", "--access", "far.toml"]);
    for connection in 1..=5 {
        sandbox.await_json(&["workers"], |workers| workers[0]["id"] == connection && workers[0]["busy_slots"] == 1);
        tunnel.restart();
    }
    assert_optimal(&json(&submit.finish()), 1.0);
}

#[test]
fn a_worker_that_is_killed_behind_a_proxy_still_counts() {
    let sandbox = Sandbox::new();
    sandbox.write("bulky.lp", &bulky_lp(600_000));
    let _coordinator = sandbox.coordinator_with(&["--crash-limit", "2"]);
    let _tunnel = sandbox.proxy("far.toml", MEGABIT / 4.0, usize::MAX);
    let submit = sandbox.spawn(&["submit", "bulky.lp"]);
    for connection in 1..=2 {
        let worker = sandbox.spawn(&["worker", "--threads", "1", "--access", "far.toml"]);
        sandbox.await_json(&["workers"], |workers| workers[0]["id"] == connection && workers[0]["busy_slots"] == 1);
        worker.signal(Signal::KILL);
    }
    assert_refused(&submit.finish(), 1, "2 workers in a row died on the same nodes");
}

#[test]
fn a_submission_that_is_cut_off_every_time_is_given_up() {
    let sandbox = Sandbox::new();
    sandbox.write("bulky.lp", &bulky_lp(100_000));
    let (_coordinator, _worker) = (sandbox.coordinator(), sandbox.worker());
    let link = sandbox.proxy("far.toml", 1e9, 50_000);
    assert_refused(&sandbox.run(&["submit", "bulky.lp", "--access", "far.toml"]), 1, "cut off 4 times");
    assert_eq!(link.connections(), 4);
    assert_optimal(&sandbox.json(&["submit", EXAMPLE, "--access", "far.toml"]), EXAMPLE_OPTIMUM);
}
