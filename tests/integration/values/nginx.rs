//! A real nginx starts from a rendered template of each kind.
#![cfg(unix)]

use std::{
    io::{Write, read_to_string},
    os::unix::net::UnixStream,
    process::Child,
    thread::sleep,
    time::{Duration, Instant},
};

use crate::support::Folder;

const MAIN: &str = "daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off;
  client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
  uwsgi_temp_path tmp; scgi_temp_path tmp;
  include conf.d/*.conf;
}";

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The body that nginx answers `/some/path` with, once `render` has become it.
fn answer(name: &str, template: &str) -> String {
    let folder = Folder::with(&[
        ("nginx.conf", MAIN),
        (&format!("templates/{name}"), template),
        ("resolv.conf", "nameserver 127.0.0.1\nnameserver ::1\n"),
        (".env.qa", "GREETING=hello"),
    ]);
    // A socket in the folder, because a free port could be taken before nginx binds it.
    let socket = folder.path("socket");
    let nginx = which::which("nginx").unwrap_or("/usr/sbin/nginx".into());
    let args = [
        "render",
        "templates",
        "--out",
        "conf.d",
        "--mode",
        "qa",
        "--resolv-conf",
        "resolv.conf",
        "--",
    ];
    let mut command = folder.command(&args, &[("SOCKET", socket.to_str().unwrap())]);
    command.arg(nginx).args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.root());
    let mut server = Server(command.spawn().unwrap());

    let deadline = Instant::now() + Duration::from_secs(60);
    let mut stream = loop {
        match UnixStream::connect(&socket) {
            Ok(stream) => break stream,
            Err(_) => assert!(
                server.0.try_wait().unwrap().is_none() && Instant::now() < deadline,
                "nginx did not start"
            ),
        }
        sleep(Duration::from_millis(10));
    };
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.write_all(b"GET /some/path HTTP/1.0\r\n\r\n").unwrap();
    let response = read_to_string(stream).unwrap();
    assert_eq!(folder.read("nginx.pid").trim(), server.0.id().to_string());
    response.split_once("\r\n\r\n").unwrap().1.to_owned()
}

#[test]
fn from_an_envsubst_template() {
    let template = r#"server {
  listen unix:${SOCKET};
  resolver ${NGINX_LOCAL_RESOLVERS};
  location / { return 200 "$GREETING ${WHO:-world} at $uri"; }
}"#;
    assert_eq!(answer("site.conf.template", template), "hello world at /some/path");
}

#[test]
fn from_a_jinja_template() {
    let template = r#"server {
  listen unix:{{ env.SOCKET }};
  resolver {{ resolvers | join(' ') }};
  location / { return 200 "{{ env.GREETING }} {{ 'world' | env_var('WHO') }} at $uri"; }
}"#;
    assert_eq!(answer("site.conf.j2", template), "hello world at /some/path");
}
