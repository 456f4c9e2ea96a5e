//! Upstreams by name, on a network of the test's own with its own name server.

use std::{
    net::UdpSocket,
    process::Command,
    sync::{Arc, Mutex},
};

use super::support::*;
use crate::support::Ran;

/// Answers for `backend.svc.test` with the address in the result, and knows no other name.
fn name_server() -> Arc<Mutex<Option<[u8; 4]>>> {
    let (socket, record) = (UdpSocket::bind("127.0.0.1:53").unwrap(), Arc::new(Mutex::new(None)));
    let current = record.clone();
    std::thread::spawn(move || {
        let mut buffer = [0; 512];
        while let Ok((_, asker)) = socket.recv_from(&mut buffer) {
            let name_end = 12 + buffer[12..].iter().position(|byte| *byte == 0).unwrap();
            let is_ours = &buffer[12..name_end] == b"\x07backend\x03svc\x04test";
            let address: Option<[u8; 4]> = current.lock().unwrap().filter(|_| is_ours);
            let mut reply = buffer[..name_end + 5].to_vec();
            let code = if address.is_some() { 0x80 } else { 0x83 };
            reply[2..12].copy_from_slice(&[0x81, code, 0, 1, 0, 0, 0, 0, 0, 0]);
            if let (Some(address), 1) = (address, buffer[name_end + 2]) {
                reply[7] = 1;
                reply.extend([0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 5, 0, 4].into_iter().chain(address));
            }
            socket.send_to(&reply, asker).unwrap();
        }
    });
    record
}

/// Runs this test again in new network and mount namespaces, with files of its own in `/etc`.
fn isolate() {
    let etc = Folder::with(&[
        ("resolv.conf", "nameserver 127.0.0.1\nsearch other.test svc.test\n"),
        ("hosts", "127.0.0.4 listed\n"),
        ("nsswitch.conf", "hosts: files dns\n"),
    ]);
    let script = r#"PATH=$PATH:/usr/sbin:/sbin; ip link set lo up
        for file in *; do mount --bind "$file" "/etc/$file"; done; exec "$0" --exact "$1""#;
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--net", "--mount", "sh", "-ec", script]);
    command.arg(std::env::current_exe().unwrap()).arg(TEST);
    let ran = Ran::of(command.current_dir(etc.root()).env("ISOLATED", "1")).exits(0);
    assert!(ran.stdout.contains("1 passed"), "{ran:?}");
}

const TEST: &str = "server::names::an_upstream_that_is_late_or_moves_needs_no_restart";

#[test]
fn an_upstream_that_is_late_or_moves_needs_no_restart() {
    if std::env::var_os("ISOLATED").is_none() {
        return isolate();
    }
    let record = name_server();
    let _upstreams =
        [("127.0.0.2:3000", "old"), ("127.0.0.3:3000", "new"), ("127.0.0.4:3000", "host")]
            .map(|(address, name)| Upstream::at(address).with_name(name));
    let (folder, rules) = (site(&[]), "/api=http://backend:3000 /listed=http://listed:3000");
    let server = Server::start(&folder, &["--threads", "1"], &[("UNBAKE_PROXY", rules)]);
    server.open("/").holds(PAGE);
    server.get("/listed").holds("host /listed");
    server.open("/api").is(502);
    server.says("does not resolve");

    // The old address keeps answering, so only a new lookup can notice the move.
    for (address, answer) in [([127, 0, 0, 2], "old /api"), ([127, 0, 0, 3], "new /api")] {
        *record.lock().unwrap() = Some(address);
        eventually(answer, || server.get("/api").text() == answer);
    }
}
