//! What an operator meets: mistakes in setting up, and workers that leave by themselves.

mod common;

use std::net::TcpListener;

use common::{COORDINATOR, EXAMPLE, MarketSplit, Sandbox, assert_refused, log};

#[test]
fn a_missing_access_file_says_where_to_get_one() {
    let sandbox = Sandbox::new();
    for command in [&["jobs"][..], &["submit", EXAMPLE], &["watch", "1"]] {
        let output = sandbox.run(command);
        assert_refused(&output, 2, "access.toml: ");
        assert_refused(&output, 2, "start `pleach coordinator`, or name a copy of its access file with --access");
    }
    sandbox.spawn(&["worker"]).await_log("--access or PLEACH_ACCESS");
}

#[test]
fn an_unreachable_coordinator_says_what_to_check() {
    let (sandbox, stranger) = (Sandbox::new(), Sandbox::new());
    drop(sandbox.coordinator());
    let (own, file) = (sandbox.access("access.toml").address, sandbox.read("access.toml"));
    let point_at = |address: &str| sandbox.write("access.toml", &file.replace(&own, address));
    // A port that is held, so that no other test gets it, but on which nothing listens.
    let held = tokio::net::TcpSocket::new_v4().unwrap();
    held.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let closed = held.local_addr().unwrap();

    point_at(&closed.to_string());
    assert_refused(&sandbox.run(&["jobs"]), 1, "start `pleach coordinator` on this machine");
    sandbox.spawn(&["worker"]).await_log("start `pleach coordinator` on this machine");
    point_at(&format!("localhost:{}", closed.port()));
    assert_refused(&sandbox.run(&["jobs"]), 1, "no firewall closes its port");
    let _other = stranger.coordinator();
    point_at(&stranger.access("access.toml").address);
    assert_refused(&sandbox.run(&["jobs"]), 1, "copy the access file again from the coordinator");
}

#[test]
fn a_port_in_use_names_the_option_to_change() {
    let (sandbox, holder) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let taken = holder.local_addr().unwrap().to_string();
    assert_refused(&sandbox.run(&["coordinator", "--dir", ".", "--listen", &taken]), 1, "give --listen another");
    assert_refused(&sandbox.run(&[&COORDINATOR[..], &["--http", &taken]].concat()), 1, "give --http another");
    assert_refused(&sandbox.run(&[&COORDINATOR[..], &["--http", "7712"]].concat()), 1, "such as 127.0.0.1:");
    assert!(!sandbox.path("access.toml").exists());
}

#[test]
fn a_worker_leaves_when_it_is_idle_or_its_time_is_up() {
    let sandbox = Sandbox::new();
    let cause = |arguments: &[&str]| {
        let output = sandbox.run(&[&["worker", "--threads", "1"], arguments].concat());
        assert!(output.status.success(), "{}", log(&output));
        log(&output).lines().find_map(|line| Some(line.split_once("leaving cause=")?.1.to_owned())).unwrap()
    };
    assert_eq!(cause(&["--idle-timeout", "0.1"]), "\"idle\"");
    assert_refused(&sandbox.run(&["worker", "--idle-timeout", "0"]), 2, "above zero");

    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    let _coordinator = sandbox.coordinator();
    sandbox.json(&["submit", "hard.lp", "--detach"]);
    assert_eq!(cause(&["--idle-timeout", "4", "--leave-after", "5"]), "\"time\"");
    let mut worker = sandbox.spawn(&["worker", "--threads", "1", "--idle-timeout", "4"]);
    worker.await_log("job started");
    sandbox.run(&["cancel", "1"]);
    assert!(worker.await_log("leaving").contains("idle") && worker.finish().status.success());
    assert!(log(&sandbox.run(&["watch", "1"])).contains("worker 1 is leaving, and hands back its nodes"));
}
