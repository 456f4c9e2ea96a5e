//! Certificates, on both sides: one server is the HTTPS upstream of another.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

use super::support::*;

const OWN: [&str; 4] = ["--tls-cert", "cert.pem", "--tls-key", "key.pem"];

/// Writes `ca.pem`, and `cert.pem` and `key.pem` for `localhost`.
fn issue(folder: &Folder, adjust: impl Fn(&mut CertificateParams)) {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(rcgen::DnType::CommonName, "test authority");
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let mut params = CertificateParams::new(["localhost".into()]).unwrap();
    adjust(&mut params);
    let key = KeyPair::generate().unwrap();
    folder.write("ca.pem", authority.pem());
    folder.write("cert.pem", params.signed_by(&key, &authority).unwrap().pem());
    folder.write("key.pem", key.serialize_pem());
}

/// A server that sends everything to `backend`, under the name `host`.
fn front(folder: &Folder, backend: &Server, host: &str, args: &[&str]) -> Server {
    let rule = format!("/=https://{host}:{}", backend.address.port());
    Server::start(folder, &[&["--proxy", &rule], args].concat(), &[])
}

#[test]
fn an_upstreams_certificate_is_verified() {
    let folder = site(&[]);
    issue(&folder, |_| {});
    let backend = Server::start(&folder, &OWN, &[]);
    front(&folder, &backend, "localhost", &["--proxy-ca", "ca.pem"]).get("/app.js").holds("app()");
    front(&folder, &backend, "127.0.0.1", &["--proxy-insecure"]).get("/app.js").holds("app()");
    for (host, args, why) in [
        ("localhost", &[][..], "not trusted"),
        ("127.0.0.1", &["--proxy-ca", "ca.pem"], "for another name"),
    ] {
        let server = front(&folder, &backend, host, args);
        server.get("/app.js").is(502);
        server.says(why);
    }

    let rule = format!("/=https://localhost:{}", backend.address.port());
    let with_system_roots =
        Server::start(&folder, &["--proxy", &rule], &[("SSL_CERT_FILE", "ca.pem")]);
    with_system_roots.get("/app.js").is(200);
}

#[test]
fn each_rule_has_its_own_trust() {
    let folder = site(&[]);
    issue(&folder, |_| {});
    let backend = Server::start(&folder, &OWN, &[]);
    let rule = |path: &str, key: &str| {
        let target = format!("https://localhost:{}", backend.address.port());
        format!("[[proxy]]\npath = '{path}'\ntarget = '{target}'\nrewrite.'.+' = '/'\n{key}\n")
    };
    let rules = [rule("/a", "ca = 'ca.pem'"), rule("/b", "insecure = true"), rule("/c", "")];
    folder.write("front.toml", rules.concat());
    let server = Server::start(&folder, &["--config", "front.toml", "--threads", "1"], &[]);
    assert_eq!(["/a", "/b", "/c"].map(|path| server.get(path).status()), [200, 200, 502]);
}

#[test]
fn a_self_signed_authority_may_be_the_server_but_not_once_expired() {
    let folder = site(&[]);
    for (year, status) in [(2999, 200), (2001, 502)] {
        let mut params = CertificateParams::new(["localhost".into()]).unwrap();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.not_after = rcgen::date_time_ymd(year, 1, 1);
        let key = KeyPair::generate().unwrap();
        folder.write("cert.pem", params.self_signed(&key).unwrap().pem());
        folder.write("key.pem", key.serialize_pem());
        let backend = Server::start(&folder, &OWN, &[]);
        front(&folder, &backend, "localhost", &["--proxy-ca", "cert.pem"]).get("/").is(status);
        front(&folder, &backend, "localhost", &[]).get("/").is(502);
    }
}

#[test]
fn https_alone_makes_a_certificate_and_tells_plain_clients() {
    let folder = site(&[]);
    let backend = Server::start(&folder, &[], &[("HTTPS", "true")]);
    assert!(backend.says("self-signed").contains("https://127.0.0.1:"));
    assert!(backend.get("/").is(400).text().contains("HTTPS"));
    front(&folder, &backend, "localhost", &["--proxy-insecure"]).get("/").holds(PAGE);
    let ran = folder.run(&["health", "--port", &backend.address.port().to_string()], &[]).exits(0);
    assert!(ran.stdout.starts_with("https://"));
}

#[test]
fn a_renewed_certificate_is_picked_up() {
    let folder = site(&[]);
    issue(&folder, |params| params.not_after = rcgen::date_time_ymd(2001, 1, 1));
    let backend = Server::start(&folder, &[&OWN[..], &["--watch"]].concat(), &[]);
    let server = front(&folder, &backend, "localhost", &["--proxy-ca", "ca.pem"]);
    server.get("/").is(502);
    server.says("expired");
    issue(&folder, |_| {});
    let server = front(&folder, &backend, "localhost", &["--proxy-ca", "ca.pem"]);
    eventually("the new certificate is shown", || server.get("/").status() == 200);
}

#[test]
fn unusable_files_are_named() {
    let folder = site(&[]);
    issue(&folder, |_| {});
    folder.write("other.pem", KeyPair::generate().unwrap().serialize_pem());
    for (cert, key, problem) in [
        ("key.pem", "cert.pem", "`key.pem` holds no certificate"),
        ("cert.pem", "ca.pem", "`ca.pem` holds no private key"),
        ("cert.pem", "other.pem", "cannot be used together"),
        ("none.pem", "key.pem", "`none.pem`"),
    ] {
        refuses(&folder, &[], &[("SSL_CRT_FILE", cert), ("SSL_KEY_FILE", key)], &[problem]);
    }
    refuses(&folder, &["--tls-key", "key.pem"], &[], &["no certificate"]);
    refuses(&folder, &["--proxy-ca", "key.pem"], &[], &["holds no certificate"]);
}
