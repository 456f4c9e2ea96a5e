//! Clients that are too large, too slow or too many.

use std::{io::Write, process::Command};

use super::support::*;
use crate::support::BINARY;

/// The server, started by a shell that first runs `before`, through `wrapper`.
#[cfg(unix)]
pub fn wrapped(folder: &Folder, wrapper: &[&str], before: &str, args: &[&str]) -> Server {
    let script = format!("{before}; exec \"$0\" serve dist --host 127.0.0.1 --port 0 \"$@\"");
    let words = [wrapper, &["sh", "-ec", &script, BINARY], args].concat();
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).current_dir(folder.root());
    Server::of(command)
}

#[test]
fn a_head_may_have_64_kib() {
    let folder = site(&[]);
    let server = Server::start(&folder, &[], &[]);
    let cookie = |length| format!("Cookie: {}", "a".repeat(length));
    server.ask("GET /", &[&cookie(63 << 10)]).is(200);
    server.ask("GET /", &[&cookie(64 << 10)]).is(431);
    server.connect().write("\x01 nonsense\r\n\r\n").message().unwrap().is(400);
}

#[test]
fn a_head_that_drips_or_never_starts_is_cut_off() {
    let folder = site(&[]);
    let server = Server::start(&folder, &["--head-timeout", "1s", "--idle-timeout", "1h"], &[]);
    let (mut kept, mut silent, mut dripping) =
        (server.connect(), server.connect(), server.connect());
    kept.ask("GET /", &[]).is(200);
    dripping.ask("GET /", &[]).is(200);
    dripping.write("GET / HTTP/1.1\r\nX-Slow: ");
    eventually("it is cut off", || dripping.0.get_mut().write_all(b"a").is_err());
    assert_eq!(silent.rest(), b"");
    kept.ask("GET /", &[]).is(200);
}

#[test]
fn a_client_that_stops_reading_is_cut_off() {
    let folder = site(&[]);
    std::fs::File::create(folder.path("dist/film.mp4")).unwrap().set_len(16 << 20).unwrap();
    let server = Server::start(&folder, &["--idle-timeout", "500ms", "--metrics-port", "0"], &[]);
    let mut stuck = server.connect();
    stuck.send("GET /film.mp4", &[]).head().unwrap().is(200);
    server.open("/").holds(PAGE);
    eventually("it is cut off", || server.metric("connections") == 0.0);
    assert!(stuck.rest().len() < 16 << 20);
}

#[test]
fn small_and_large_answers_keep_their_order_for_a_slow_reader() {
    let (folder, files) = (site(&[]), [noise(3000), noise(10), noise(20_000), noise(90_000)]);
    files.iter().enumerate().for_each(|(at, it)| folder.write(&format!("dist/{at}.bin"), it));
    let server = Server::start(&folder, &[], &[]);
    let (mut client, asked) = (server.connect(), (0..400).map(|at| at % files.len()));
    for at in asked.clone() {
        client.send(&format!("GET /{at}.bin"), &[]);
    }
    for at in asked {
        assert!(client.message().unwrap().body == files[at]);
    }
}

#[test]
fn connections_past_the_limit_are_told_so() {
    let folder = site(&[]);
    let server = Server::start(&folder, &["--max-connections", "2"], &[]);
    let mut open = [server.connect(), server.connect()];
    assert!(server.get("/").is(503).text().contains("2 open connections"));
    server.says("--max-connections");
    open[1].ask("GET /", &[]).is(200);
    drop(open);
    eventually("there is room again", || server.get("/").status() == 200);
}

#[cfg(unix)]
#[test]
fn running_out_of_descriptors_does_not_stop_it() {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = wrapped(&folder, &[], "ulimit -n 48", &["--threads", "1", "--proxy", &api.url]);
    let mut first = server.connect();
    first.ask("GET /", &[]).is(200);
    // Each of these takes two descriptors, so they run out before the limit on connections.
    let mut crowd: Vec<_> = (0..60).map(|_| server.connect()).collect();
    for client in &mut crowd {
        client.send("POST /a", &[]);
    }
    server.says("Too many open files");
    first.ask("GET /", &[]).is(200);
    drop(crowd);
    let answer = || server.connect().send("GET /app.js", &[]).message();
    eventually("it recovers", || answer().is_some_and(|it| it.text() == "app()"));
}

#[cfg(target_os = "linux")]
#[test]
fn threads_follow_the_cpus_that_it_may_use() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let (_, allowed) = status.split_once("Cpus_allowed_list:").unwrap();
    let cpu = allowed.trim_start().split(['-', ',', '\n']).next().unwrap();
    let folder = site(&[]);
    let server = wrapped(&folder, &["taskset", "-c", cpu], ":", &["--metrics-port", "0"]);
    assert_eq!(server.metric("threads"), 1.0);
}
