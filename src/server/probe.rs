//! Asks a running server whether it is well. An image then needs no curl and no shell.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{Ipv4Addr, SocketAddr, TcpStream},
    time::Duration,
};

use rustls::{ClientConnection, StreamOwned};

use super::{Settings, net, upstream::Trust};
use crate::diagnostic::{Diagnostic, Result};

/// The URL that answered, if the server with these settings is well.
pub fn probe(settings: &Settings, timeout: Duration) -> Result<String> {
    let Some(path) = &settings.health_path else {
        let problem = Diagnostic::error("the health route is off");
        return Err(problem.hint("set `UNBAKE_HEALTH_PATH` to a path, such as /healthz").into());
    };
    let mut address = net::address_of(&settings.process.host, settings.process.port)?;
    // `::` takes IPv4 too, and the host may have nothing else.
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    // The server may have had `--https` as a flag, which we cannot see. It refuses plain HTTP.
    let plain = ask(address, path, None, timeout);
    let (scheme, status) = match plain.as_deref() {
        Ok("400") => {
            // The certificate is for the public name, and we send nothing worth hiding.
            let trust = Trust::new(None, true)?;
            ("https", ask(address, path, Some(&trust), timeout))
        }
        _ => ("http", plain),
    };
    let url = format!("{scheme}://{address}{path}");
    let problem = match status.as_deref() {
        Ok("200") => return Ok(url),
        Ok("503") => Diagnostic::error(format!("{url} answers 503"))
            .hint("the server is stopping, or is at its limit of connections"),
        Ok(status) => Diagnostic::error(format!("{url} answers {status}"))
            .hint("give `health` the same `--port` and `--health-path` as `serve`"),
        Err(error)
            if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut) =>
        {
            Diagnostic::error(format!("{url} gave no answer within {timeout:?}"))
                .hint("look at the server's load, or raise `--timeout`")
        }
        Err(error) => Diagnostic::error(format!("{url} does not answer: {error}"))
            .hint("start `unbake serve`, or give `health` the same `--port` or `PORT`"),
    };
    Err(problem.into())
}

/// The status code of the answer.
fn ask(
    address: SocketAddr,
    path: &str,
    tls: Option<&Trust>,
    timeout: Duration,
) -> io::Result<String> {
    let stream = TcpStream::connect_timeout(&address, timeout)?;
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))?;
    // With no `Accept`, a wrong path would get the app's page, and pass for well.
    let headers = "Accept: text/plain\r\nConnection: close";
    let request = format!("GET {path} HTTP/1.1\r\nHost: {address}\r\n{headers}\r\n\r\n");
    let Some(trust) = tls else { return exchange(stream, &request) };
    let session = ClientConnection::new(trust.config(), address.ip().into());
    exchange(StreamOwned::new(session.map_err(io::Error::other)?, stream), &request)
}

fn exchange(mut stream: impl Read + Write, request: &str) -> io::Result<String> {
    stream.write_all(request.as_bytes())?;
    let mut line = String::new();
    BufReader::new(stream.take(1024)).read_line(&mut line)?;
    let status = line.strip_prefix("HTTP/1.").and_then(|rest| rest.get(2..5));
    status.map(String::from).ok_or_else(|| io::Error::other("what came back is not HTTP"))
}
