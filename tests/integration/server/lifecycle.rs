//! Signals: stopping and reloading.

use std::{
    net::TcpStream,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use rustix::process::Signal;

use super::support::*;

const CONFIG: &str = "placeholders = ['BAKED_{name}']\n[vars.VITE_N]\ntype = 'number'";

fn counter() -> Folder {
    site(&[("dist/n.txt", "BAKED_VITE_N"), ("unbake.toml", CONFIG), ("qa.env", "VITE_N=0")])
}

/// A server, with a client that waits for the upstream's answer.
fn busy(args: &[&str]) -> (Folder, Server, Connection, Connection) {
    let (api, folder) = (Upstream::manual(), site(&[]));
    let server = Server::start(&folder, &[&["--proxy", &api.url], args].concat(), &[]);
    let mut client = server.connect();
    client.send("POST /slow", &[]);
    let mut backend = api.accept();
    backend.head().unwrap();
    (folder, server, client, backend)
}

#[test]
fn a_stop_lets_open_requests_finish() {
    for signal in [Signal::TERM, Signal::INT] {
        let (_folder, mut server, mut client, mut backend) = busy(&["--drain-timeout", "1h"]);
        let mut idle = server.connect();
        idle.ask("GET /", &[]);
        server.signal(signal);
        assert_eq!(idle.rest(), b"");
        assert!(TcpStream::connect(server.address).is_err());
        backend.reply("200 OK", &[], "done");
        client.message().unwrap().holds("done").has("connection", "close");
        assert_eq!(server.exit_code(), Some(0));
    }
}

#[test]
fn a_stop_waits_only_so_long() {
    let (_folder, mut server, _client, _backend) = busy(&["--drain-timeout", "100ms"]);
    server.signal(Signal::TERM);
    assert_eq!(server.exit_code(), Some(0));
    server.says("connections cut off: 1");
}

#[test]
fn during_the_drain_delay_only_health_fails_and_a_second_signal_ends_it() {
    let folder = site(&[]);
    let mut server = Server::start(&folder, &["--drain-delay", "1h"], &[]);
    server.signal(Signal::TERM);
    server.says("Stopping");
    server.open("/").holds(PAGE);
    let port = server.address.port().to_string();
    folder.run(&["health", "--port", &port], &[]).exits(1).says("503");
    server.signal(Signal::TERM);
    assert_eq!(server.exit_code(), Some(0));
}

#[cfg(target_os = "linux")]
#[test]
fn it_runs_and_stops_as_pid_1_with_nothing_writable() {
    use rustix::process::{Pid, kill_process};
    let folder = site(&[]);
    let unshare = ["unshare", "--map-root-user", "--mount", "--pid", "--kill-child"];
    let read_only = r#"test $$ = 1; mount --bind -o ro "$PWD" "$PWD"; cd "$PWD"
        export TMPDIR="$PWD" HOME="$PWD""#;
    let mut server = super::limits::wrapped(&folder, &unshare, read_only, &[]);
    server.open("/").holds(PAGE);
    let parent = server.child.id().to_string();
    let inner = std::fs::read_dir("/proc").unwrap().flatten().find_map(|process| {
        let status = std::fs::read_to_string(process.path().join("status")).ok()?;
        let is_child = status.contains(&format!("\nPPid:\t{parent}\n"));
        Pid::from_raw(process.file_name().to_str().filter(|_| is_child)?.parse().ok()?)
    });
    kill_process(inner.unwrap(), Signal::TERM).unwrap();
    assert_eq!(server.exit_code(), Some(0));
}

#[test]
fn a_hangup_swaps_values_and_drops_no_request() {
    let (folder, is_done) = (counter(), AtomicBool::new(false));
    let server = Server::start(&folder, &["--env-file", "qa.env"], &[]);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let (mut client, mut last) = (server.connect(), 0);
            for _ in (0..100_000).take_while(|_| !is_done.load(Relaxed)) {
                let seen: u32 = client.ask("GET /n.txt", &[]).is(200).text().parse().unwrap();
                assert!(std::mem::replace(&mut last, seen) <= seen);
            }
        });
        for n in 1..=5 {
            folder.write("qa.env", format!("VITE_N={n}"));
            server.signal(Signal::HUP);
            eventually("the value changes", || server.get("/n.txt").text() == n.to_string());
        }
        is_done.store(true, Relaxed);
    });
}

#[test]
fn a_reload_renders_pages_again() {
    let folder = crate::capture::reports::prerendered_site();
    folder.write("qa.env", "");
    let server = Server::of(folder.command(&["serve", "--env-file", "qa.env"], &[("PORT", "0")]));
    assert_eq!(server.get("/docs/data.json").text(), "built");
    folder.write("qa.env", "PUBLIC_TITLE=new");
    server.signal(Signal::HUP);
    server.says("Rendered 1 page again for PUBLIC_TITLE");
    assert!(server.open("/docs/").text().contains("t='new'"));
    folder.write("qa.env", "PUBLIC_TITLE=bad");
    server.signal(Signal::HUP);
    server.says("Not reloaded");
    assert_eq!(server.get("/docs/data.json").text(), "new");
}

#[test]
fn invalid_values_leave_the_old_ones_in_place() {
    let folder = counter();
    let server = Server::start(&folder, &["--env-file", "qa.env", "--metrics-port", "0"], &[]);
    folder.write("qa.env", "VITE_N=many");
    server.signal(Signal::HUP);
    assert!(server.says("Not reloaded").contains("qa.env:1"));
    server.get("/n.txt").holds("0");
    assert_eq!(server.metric("reload_failures_total"), 1.0);

    folder.write("qa.env", "VITE_N=2\nUNBAKE_THREADS=7");
    server.signal(Signal::HUP);
    assert!(server.says("Reloaded").contains("restart"));
    server.get("/n.txt").holds("2");
}

#[test]
fn watch_sees_files_layers_and_a_swapped_mount() {
    use std::{fs::rename, os::unix::fs::symlink};
    let folder = counter();
    let becomes = |server: &Server, n: &str| eventually(n, || server.get("/n.txt").text() == n);
    folder.write(".env", "VITE_N=1");
    let server = Server::start(&folder, &["--watch", "--mode", "qa"], &[]);
    folder.write(".env.qa.local", "VITE_N=2");
    becomes(&server, "2");

    folder.write("mount/..a/VITE_N", "3");
    folder.write("mount/..b/VITE_N", "4");
    for (target, link) in [("..a", "..data"), ("..b", "..next"), ("..data/VITE_N", "VITE_N")] {
        symlink(target, folder.path("mount").join(link)).unwrap();
    }
    let server = Server::start(&folder, &["--watch", "--env-dir", "mount"], &[]);
    server.get("/n.txt").holds("3");
    rename(folder.path("mount/..next"), folder.path("mount/..data")).unwrap();
    becomes(&server, "4");
}
