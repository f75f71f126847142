//! Logs, metrics, the status page and the plot. `deploy/checks` gives them to a browser and to Prometheus's own tool.

mod common;

use std::io::{Read, Write};
use std::net::TcpStream;

use common::rpc::Puppet;
use common::{COORDINATOR, EXAMPLE, MarketSplit, Running, Sandbox, assert_refused, log};
use pleach_model::Model;
use pleach_proto::model::Packed;
use pleach_proto::v1;
use pleach_proto::v1::submit_part::Kind as Part;
use pleach_proto::v1::worker_message::Kind;
use rustix::process::Signal;
use serde_json::Value;

const HOSTILE_NAME: &str = "=1+1 \"a\" <b>\\\nlevel=ERROR";
const HOSTILE_COLUMNS: &str = "NAME\nROWS\n N cost\n L room\nCOLUMNS\n =SUM(\"<b>\",1) cost -2 room 1\n 'y cost 1 room 1\n\
                               RHS\n rhs room 3\nENDATA\n";

/// A coordinator with a status page and a JSON log.
struct Site {
    coordinator: Running,
    address: String,
    token: String,
}

impl Site {
    fn start(sandbox: &Sandbox, filter: &str) -> Self {
        let arguments = [&COORDINATOR[..], &["--http", "127.0.0.1:0", "--log-format", "json"]].concat();
        let mut coordinator = sandbox.spawn_after(&format!("export RUST_LOG={filter}"), &arguments);
        let line: Value = serde_json::from_str(&coordinator.await_log("listening")).unwrap();
        let address = line["page"].as_str().unwrap().trim_start_matches("http://").trim_end_matches('/').to_owned();
        Self { coordinator, address, token: sandbox.read("monitor.token").trim().to_owned() }
    }

    fn ask(&self, request: &str, token: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.address).unwrap(), String::new());
        let request = format!("{request} HTTP/1.1\r\nHost: pleach\r\nAuthorization: Bearer {token}\r\n\r\n");
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn get(&self, path: &str) -> String {
        let (status, body) = self.ask(&format!("GET {path}"), &self.token);
        assert_eq!(status, 200, "{body}");
        body
    }

    fn metric(&self, series: &str) -> Option<f64> {
        self.get("/metrics").lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    fn stop(self) -> Vec<Value> {
        self.coordinator.signal(Signal::TERM);
        log(&self.coordinator.finish()).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

#[test]
fn the_page_is_off_unless_asked_for_and_only_reads_and_needs_a_token() {
    let sandbox = Sandbox::new();
    assert!(!sandbox.spawn(&COORDINATOR).await_log("listening").contains("page="));
    let site = Site::start(&sandbox, "info");
    for path in ["/", "/job-1", "/metrics", "/page.js"] {
        for token in ["", &site.token[1..], &sandbox.access("worker.toml").token] {
            assert_eq!(site.ask(&format!("GET {path}"), token).0, 401, "{path}");
        }
        assert_eq!(site.ask(&format!("POST {path}"), &site.token).0, 405, "{path}");
    }
    assert_eq!(site.ask("GET /healthz", ""), (200, "ok\n".into()));
    assert_eq!(site.ask("GET /", &sandbox.access("access.toml").token).0, 200);
    assert_eq!(["GET /job-7", "GET /job-x"].map(|request| site.ask(request, &site.token).0), [404, 400]);

    assert!(sandbox.run(&["rotate", "monitor", "--dir", "."]).status.success());
    while site.ask("GET /", sandbox.read("monitor.token").trim()).0 != 200 {}
    assert_eq!(site.ask("GET /", &site.token).0, 401);
}

#[test]
fn a_job_is_warned_of_until_a_worker_comes_and_then_its_progress_is_measured_and_plotted() {
    let sandbox = Sandbox::new();
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    let mut site = Site::start(&sandbox, "info");
    let mut submit = sandbox.spawn(&["submit", "hard.lp"]);
    submit.await_log("warning: there is no worker");
    assert!(site.coordinator.await_log("job has no workers").contains(r#""level":"WARN""#));
    assert!(site.get("/").contains("pleach worker") && log(&sandbox.run(&["jobs"])).contains("pleach worker"));
    assert_eq!(site.metric("pleach_jobs_without_workers"), Some(1.0));

    let _worker = sandbox.worker();
    let jobs = sandbox.await_json(&["jobs"], |jobs| jobs[0]["tree_done"].is_f64() && jobs[0]["objective"].is_f64());
    assert!(jobs[0]["warning"].is_null() && jobs[0]["tree_done"].as_f64() < Some(1.0), "{jobs}");
    let cluster = ["pleach_jobs_without_workers", "pleach_workers", r#"pleach_jobs{status="running"}"#];
    assert_eq!(cluster.map(|series| site.metric(series)), [0.0, 1.0, 1.0].map(Some));
    assert!(site.metric(r#"pleach_job_nodes_total{job_id="1"}"#) >= jobs[0]["nodes"].as_f64());

    sandbox.run(&["cancel", "1"]);
    assert_eq!(site.metric(r#"pleach_job_nodes_total{job_id="1"}"#), None);
    sandbox.json(&["result", "1", "--plot", "plot.svg"]);
    let plot = sandbox.read("plot.svg");
    assert!(plot.contains(r#"id="incumbent""#) && plot.contains(r#"id="bound""#), "{plot}");
    assert!(site.get("/job-1").contains(&plot));
    assert_refused(&sandbox.run(&["result", "1", "--plot", "nowhere/plot.svg"]), 2, "cannot write");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_page_and_the_list_of_jobs_say_what_is_going_on_before_the_tree() {
    let sandbox = Sandbox::new();
    let site = Site::start(&sandbox, "info");
    sandbox.json(&["submit", EXAMPLE, "--detach"]);
    let (puppet, _) = Puppet::with_lease(&sandbox).await;
    assert!(site.get("/").contains("job 1: reading the model"));
    puppet.send(Kind::Note(v1::Note { job: 1, text: "root LP: <b>".into(), activity: true })).await;
    tokio::task::block_in_place(|| sandbox.await_json(&["jobs"], |jobs| jobs[0]["activity"] == "root LP: <b>"));
    assert!(site.get("/").contains("job 1: root LP: &lt;b&gt;"));
}

#[test]
fn a_jobs_name_stays_text_in_the_page_the_plot_the_metrics_and_the_logs() {
    let sandbox = Sandbox::new();
    let site = Site::start(&sandbox, "info,pleach_job=debug");
    sandbox.json(&["submit", EXAMPLE, "--detach", "--name", HOSTILE_NAME]);
    let series = r#"pleach_job_info{job_id="1",name="=1+1 \"a\" <b>\\\nlevel=ERROR"}"#;
    assert_eq!(site.metric(series), Some(1.0), "{}", site.get("/metrics"));

    let worker = sandbox.worker();
    sandbox.json(&["result", "1", "--wait", "--plot", "plot.svg"]);
    for markup in [site.get("/"), sandbox.read("plot.svg")] {
        assert!(markup.contains(r"=1+1 &quot;a&quot; &lt;b&gt;\\nlevel=ERROR") && !markup.contains("<b>"), "{markup}");
    }
    worker.signal(Signal::TERM);
    let table = String::from_utf8(sandbox.run(&["jobs"]).stdout).unwrap();
    for text in [log(&worker.finish()), log(&sandbox.run(&["watch", "1"])), table] {
        assert!(!text.contains("\nlevel=ERROR"), "{text}");
    }
    assert_eq!(sandbox.json(&["jobs"])[0]["name"], HOSTILE_NAME);

    let lines = site.stop();
    assert!(
        lines.iter().all(|line| ["timestamp", "level", "target", "message"].iter().all(|key| line[key].is_string()))
    );
    let event = |message: &str| lines.iter().find(|line| line["message"] == message).expect(message);
    assert!(event("job submitted")["model"].as_str().unwrap().starts_with(HOSTILE_NAME));
    assert_eq!([&event("job progress")["job"], &event("worker joined")["slots"]], [1, 1]);
    assert_eq!(event("job ended")["status"], "optimal");
}

#[test]
fn a_columns_name_stays_text_in_csv_and_in_the_logs() {
    let sandbox = Sandbox::new();
    sandbox.write("odd.mps", HOSTILE_COLUMNS);
    sandbox.write("start.json", r#"{"columns": {"=\"<b>\nlevel=ERROR": 1}}"#);
    let (site, _worker) = (Site::start(&sandbox, "info,pleach_job=debug"), sandbox.worker());
    let followed = log(&sandbox.run(&["submit", "odd.mps", "--start", "start.json", "--solution", "best.csv"]));
    assert!(followed.contains("level=ERROR") && !followed.contains("\nlevel=ERROR"), "{followed}");
    assert!(site.stop().iter().any(|line| line["text"].as_str().is_some_and(|text| text.contains("level=ERROR"))));

    assert_eq!(sandbox.read("best.csv"), "column,value\r\n\"'=SUM(\"\"<b>\"\",1)\",3\r\n\"'y\",0\r\n");
    assert!(sandbox.run(&["check", "odd.mps", "best.csv"]).status.success());
    sandbox.write("worse.csv", &sandbox.read("best.csv").replace(",3", ",4"));
    assert_eq!(sandbox.run(&["check", "odd.mps", "worse.csv"]).status.code(), Some(1));
}

#[test]
fn rust_log_filters_the_log_but_not_the_reason_for_an_exit() {
    let sandbox = Sandbox::new();
    let site = Site::start(&sandbox, "warn,pleach::commands=info");
    sandbox.json(&["submit", EXAMPLE, "--detach"]);
    let second = sandbox.spawn_after("export RUST_LOG=off PLEACH_LOG_FORMAT=json", &COORDINATOR).finish();
    let reason: Value = serde_json::from_str(&log(&second)).unwrap();
    assert!(reason["level"] == "ERROR" && reason["cause"].as_str().unwrap().contains("another coordinator"));
    let lines = site.stop();
    assert_eq!(
        Vec::from_iter(lines.iter().filter(|line| line["level"] == "INFO").map(|line| &line["message"])),
        ["stopping"]
    );
}

#[test]
fn no_control_character_of_a_name_reaches_a_terminal_or_prometheus() {
    let (sandbox, controls) = (Sandbox::new(), "\r\t\x07\x1b\x7f\u{85}\u{9b}\u{2028}\u{202e}\u{2066}");
    let (site, name) = (Site::start(&sandbox, "info,pleach_job=debug"), format!("caf\u{e9}{controls}[2J"));
    sandbox.json(&["submit", EXAMPLE, "--detach", "--name", &name]);
    let mut texts = vec![site.get("/metrics"), site.get("/")];
    sandbox.run(&["cancel", "1"]);
    for command in [&["jobs"][..], &["jobs", "--json"], &["watch", "1"]] {
        let output = sandbox.run(command);
        texts.push(log(&output) + &String::from_utf8_lossy(&output.stdout));
    }
    assert_eq!(sandbox.json(&["jobs"])[0]["name"], name);
    site.coordinator.signal(Signal::TERM);
    texts.push(log(&site.coordinator.finish()));
    for text in texts {
        assert!(text.contains("caf\u{e9}") && !text.contains(|c| controls.contains(c)), "{text:?}");
    }
}

#[test]
fn a_jobs_counters_do_not_fall_when_the_coordinator_is_killed() {
    let sandbox = Sandbox::new();
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    let (site, worker) = (Site::start(&sandbox, "info"), sandbox.worker());
    sandbox.json(&["submit", "hard.lp", "--detach"]);
    sandbox.await_json(&["jobs"], |jobs| jobs[0]["nodes"].as_u64() > Some(0));
    let counters = |site: &Site| {
        ["nodes", "running_seconds"]
            .map(|name| site.metric(&format!(r#"pleach_job_{name}_total{{job_id="1"}}"#)).unwrap())
    };
    let before = counters(&site);
    drop((site, worker));
    let after = counters(&Site::start(&sandbox, "info"));
    assert!(before[0] > 0.0 && after[0] >= before[0] && after[1] >= before[1], "{before:?}, then {after:?}");
}

#[test]
fn a_panic_is_one_line_of_a_json_log() {
    // Tokio panics at this setting.
    let shell = "export TOKIO_WORKER_THREADS=0 PLEACH_LOG_FORMAT=json RUST_LOG=off RUST_BACKTRACE=1";
    let output = Sandbox::new().spawn_after(shell, &COORDINATOR).finish();
    let line: Value = serde_json::from_str(&log(&output)).unwrap();
    assert!(!output.status.success() && line["level"] == "ERROR" && line["message"] == "panicked", "{line}");
    assert!(line["cause"].as_str().unwrap().contains("TOKIO_WORKER_THREADS") && line["backtrace"].is_string());
}

#[tokio::test]
async fn warnings_are_kept_once_each_as_text_and_within_limits() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator();
    let hostile = ["twice".into(), "\x1b[2J\n".into(), "twice".into(), "long".repeat(10_000)];
    let warnings = hostile.into_iter().chain((0..10_000).map(|number| number.to_string())).collect();
    let options = Some(v1::JobOptions { warnings, ..Default::default() });
    let header = v1::SubmitHeader { options, notes: vec!["warning: twice".into()], ..Default::default() };
    let parts =
        std::iter::once(Part::Header(header)).chain(Packed::new(&Model::default()).unwrap().chunks().map(Part::Chunk));
    let mut client = sandbox.client().await;
    client.submit(tokio_stream::iter(parts.map(|part| v1::SubmitPart { kind: Some(part) }))).await.unwrap();
    client.cancel(v1::JobRef { id: 1 }).await.unwrap();
    let kept =
        client.get_result(v1::ResultRequest { job: 1, ..Default::default() }).await.unwrap().into_inner().warnings;
    assert_eq!(kept[..2], ["twice", r"\u{1b}[2J\n"]);
    assert!(kept[2].len() == 1000 && kept.len() == 101 && kept[100].contains("more warnings"));

    let (mut events, mut logged) = (client.watch(v1::JobRef { id: 1 }).await.unwrap().into_inner(), Vec::new());
    while let Some(event) = events.message().await.unwrap() {
        if let Some(v1::job_event::Kind::Note(note)) = event.kind {
            logged.extend(note.strip_prefix("warning: ").map(str::to_owned));
        }
    }
    assert_eq!(logged, kept);
}
