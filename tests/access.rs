//! Tokens and certificates.

mod common;

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use common::rpc::Puppet;
use common::{COORDINATOR, EXAMPLE, EXAMPLE_OPTIMUM, Sandbox, assert_optimal, assert_refused, json, log};
use pleach_proto::access::Access;
use pleach_proto::client::connect;
use pleach_proto::{PROTOCOL, v1};
use rustix::process::Signal;
use tonic::Code;

/// The code of each call on job 1: first the nine for clients, then FetchModel, then Work.
async fn try_every_call(access: &Access) -> Vec<Code> {
    let (mut client, job) = (connect(access).await.unwrap(), v1::JobRef { id: 1 });
    let outcomes = [
        client.submit(tokio_stream::empty()).await.err(),
        client.watch(job).await.err(),
        client.get_result(v1::ResultRequest { job: 1, ..Default::default() }).await.err(),
        client.get_history(job).await.err(),
        client.r#continue(v1::ContinueRequest { job: 1, ..Default::default() }).await.err(),
        client.remove(job).await.err(),
        client.cancel(v1::JobRef { id: 2 }).await.err(),
        client.list_jobs(v1::ListRequest {}).await.err(),
        client.list_workers(v1::ListRequest {}).await.err(),
        client.fetch_model(job).await.err(),
        Puppet::join(client, PROTOCOL).await.err(),
    ];
    assert_eq!(include_str!("../proto/pleach/v1/service.proto").matches("  rpc ").count(), outcomes.len());
    outcomes.map(|status| status.map_or(Code::Ok, |status| status.code())).into()
}

#[tokio::test]
async fn each_token_opens_only_its_own_calls_and_a_wrong_token_or_certificate_none() {
    let (sandbox, stranger) = (Sandbox::new(), Sandbox::new());
    let (_coordinator, _other) = (sandbox.coordinator(), stranger.coordinator());
    sandbox.json(&["submit", EXAMPLE, "--detach"]);
    for file in ["access.toml", "client.toml", "worker.toml", "monitor.token", "identity.toml", "store.redb"] {
        assert_eq!(sandbox.path(file).metadata().unwrap().permissions().mode() & 0o077, 0, "{file}");
    }
    let (own, foreign) = (sandbox.access("access.toml"), stranger.access("access.toml"));
    for token in [foreign.token.clone(), String::new(), own.token[1..].to_owned()] {
        assert_eq!(try_every_call(&Access { token, ..own.clone() }).await, [Code::Unauthenticated; 11]);
    }
    let as_monitor = Access { token: sandbox.read("monitor.token").trim().to_owned(), ..own.clone() };
    assert_eq!(try_every_call(&as_monitor).await, [Code::PermissionDenied; 11]);
    let refusal = connect(&Access { certificate: foreign.certificate, ..own.clone() }).await.err().unwrap();
    assert!(refusal.message().contains("certificate"), "{refusal}");

    let mut as_owner = try_every_call(&own).await;
    assert!(!as_owner.contains(&Code::PermissionDenied) && !as_owner.contains(&Code::Unauthenticated));
    let as_worker = try_every_call(&sandbox.access("worker.toml")).await;
    assert_eq!(as_worker, [&[Code::PermissionDenied; 9][..], &[Code::Ok; 2]].concat());
    as_owner[10] = Code::PermissionDenied;
    assert_eq!(try_every_call(&sandbox.access("client.toml")).await, as_owner);
    assert_refused(&sandbox.run(&["worker", "--access", "client.toml"]), 1, "worker.toml");

    for protocol in [1, PROTOCOL + 1] {
        let refusal = Puppet::join(sandbox.client().await, protocol).await.err().unwrap();
        let names_it = refusal.message().contains(&format!("protocol {protocol}"));
        assert!(refusal.code() == Code::FailedPrecondition && names_it, "{refusal}");
    }
}

#[test]
fn root_rotates_the_tokens_of_a_coordinator_that_runs_as_another_user() {
    const USER: u32 = 61_234;
    if !rustix::process::geteuid().is_root() {
        return eprintln!("skipped: only root can run a process as another user");
    }
    let sandbox = Sandbox::new();
    // The build folder may be closed to that user. A copy made in this process could not run while another test forks.
    assert!(
        Command::new("cp").arg(env!("CARGO_BIN_EXE_pleach")).arg(sandbox.path("pleach")).status().unwrap().success()
    );
    std::os::unix::fs::chown(sandbox.path(""), Some(USER), Some(USER)).unwrap();
    let start = || {
        let mut command = Command::new(sandbox.path("pleach"));
        command.args(COORDINATOR).uid(USER).gid(USER);
        let mut coordinator = sandbox.start(&mut command);
        coordinator.await_log("listening");
        coordinator
    };
    let mut coordinator = start();
    sandbox.write("old.toml", &sandbox.read("client.toml"));
    assert!(sandbox.run(&["rotate", "--dir", "."]).status.success());
    assert!(coordinator.await_log("tokens").contains("tokens rotated"));
    assert_refused(&sandbox.run(&["jobs", "--access", "old.toml"]), 1, "token");
    for file in ["access.toml", "client.toml", "worker.toml", "monitor.token", "identity.toml"] {
        let file = sandbox.path(file).metadata().unwrap();
        assert_eq!((file.uid(), file.gid(), file.mode() & 0o777), (USER, USER, 0o600));
    }
    drop(coordinator);
    let _coordinator = start();
    assert_eq!(sandbox.json(&["jobs", "--access", "client.toml"]), serde_json::json!([]));
}

#[tokio::test]
async fn a_rotation_shuts_out_the_old_tokens_while_the_job_goes_on_and_no_token_is_logged() {
    let sandbox = Sandbox::new();
    let mut coordinator = sandbox.spawn_after("export RUST_LOG=trace; exec 2>coordinator.log", &COORDINATOR);
    while !sandbox.path("access.toml").exists() {
        assert!(coordinator.0.as_mut().unwrap().try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let tokens = || ["access.toml", "client.toml", "worker.toml"].map(|file| sandbox.access(file).token);
    let (old_tokens, old_file) = (tokens(), sandbox.read("worker.toml"));
    sandbox.write("old.toml", &old_file);
    let mut submit = sandbox.spawn(&["submit", EXAMPLE, "--json", "--access", "client.toml"]);
    submit.await_log("bakery");
    let (mut holder, _) = Puppet::with_lease(&sandbox).await;
    let mut worker = sandbox.spawn(&["worker", "--threads", "1", "--access", "worker.toml"]);
    worker.await_log("connected");

    assert!(sandbox.run(&["rotate", "--dir", "."]).status.success());
    while let Ok(Some(_)) = holder.inbox.message().await {}
    assert_refused(&sandbox.run(&["worker", "--access", "old.toml"]), 1, "token");
    let output = submit.finish();
    assert_optimal(&json(&output), EXAMPLE_OPTIMUM);
    worker.signal(Signal::TERM);
    let logs = [sandbox.read("coordinator.log"), log(&worker.finish()), log(&output)].concat();
    assert!(logs.contains("tokens rotated") && old_tokens.iter().chain(&tokens()).all(|token| !logs.contains(token)));
}

#[test]
fn the_access_file_of_the_first_release_still_serves_workers_and_clients() {
    let sandbox = Sandbox::new();
    drop(sandbox.coordinator());
    let (before, identity) = (sandbox.access("access.toml"), sandbox.read("identity.toml"));
    let lines = identity.lines().filter(|line| !line.contains("_token ="));
    sandbox.write("identity.toml", &lines.flat_map(|line| [line, "\n"]).collect::<String>());
    let (_coordinator, _worker) = (sandbox.coordinator(), sandbox.worker());
    let after = sandbox.access("access.toml");
    assert_eq!((before.token, before.certificate), (after.token, after.certificate));
    assert_optimal(&sandbox.json(&["submit", EXAMPLE, "--access", "client.toml"]), EXAMPLE_OPTIMUM);
}

#[test]
fn a_users_own_certificate_serves_under_any_name_and_its_key_stays_private() {
    let sandbox = Sandbox::new();
    let [own, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["solver.example.org".to_owned()]).unwrap());
    sandbox.write("both.pem", &(own.signing_key.serialize_pem() + &own.cert.pem()));
    sandbox.write("other.key", &other.signing_key.serialize_pem());
    let mismatch = sandbox.run(&[&COORDINATOR[..], &["--certificate", "both.pem", "--key", "other.key"]].concat());
    assert_refused(&mismatch, 1, "other.key");
    let _coordinator = sandbox.coordinator_with(&["--certificate", "both.pem", "--key", "both.pem"]);
    assert_eq!(sandbox.access("access.toml").certificate, own.cert.pem());
    let _worker = sandbox.worker();
    assert_optimal(&sandbox.json(&["submit", EXAMPLE]), EXAMPLE_OPTIMUM);
}
