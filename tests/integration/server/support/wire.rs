//! HTTP/1.1 by hand, so that nothing tidies a request or an answer on its way.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpStream},
};

use super::PATIENCE;

pub struct Connection(pub BufReader<TcpStream>);

/// A request or a response.
#[derive(Clone, Debug)]
pub struct Message {
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Connection {
    pub fn to(address: SocketAddr) -> Self {
        Self::of(TcpStream::connect(address).unwrap())
    }

    pub fn of(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    /// A peer that has left shows in what is read next.
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        let _ = self.0.get_mut().write_all(bytes.as_ref());
        self
    }

    /// Sends the head of a request such as `GET /a`.
    pub fn send(&mut self, request: &str, headers: &[&str]) -> &mut Self {
        let has_host = headers.iter().any(|header| header.starts_with("Host:"));
        let host = if has_host { "" } else { "Host: app.test:8443\r\n" };
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        self.write(format!("{request} HTTP/1.1\r\n{host}{headers}\r\n"))
    }

    #[track_caller]
    pub fn ask(&mut self, request: &str, headers: &[&str]) -> Message {
        self.send(request, headers);
        let message = if request.starts_with("HEAD") { self.head() } else { self.message() };
        message.unwrap_or_else(|| panic!("no answer to {request}"))
    }

    pub fn reply(&mut self, status: &str, headers: &[&str], body: &str) {
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let length = body.len();
        self.write(format!("HTTP/1.1 {status}\r\n{headers}Content-Length: {length}\r\n\r\n{body}"));
    }

    pub fn line(&mut self) -> Option<String> {
        let mut line = String::new();
        self.0.read_line(&mut line).ok()?;
        line.strip_suffix("\r\n").map(String::from)
    }

    pub fn head(&mut self) -> Option<Message> {
        let mut message = Message { line: self.line()?, headers: Vec::new(), body: Vec::new() };
        while let Some((name, value)) = self.line()?.split_once(':') {
            message.headers.push((name.to_ascii_lowercase(), value.trim().into()));
        }
        Some(message)
    }

    /// `None` if the connection ends before the message does.
    pub fn message(&mut self) -> Option<Message> {
        let mut message = self.head()?;
        message.body = self.body(&message)?;
        Some(message)
    }

    pub fn body(&mut self, head: &Message) -> Option<Vec<u8>> {
        if head.header("transfer-encoding") != Some("chunked") {
            return self.bytes(head.header("content-length").map_or(0, |it| it.parse().unwrap()));
        }
        let mut body = Vec::new();
        loop {
            match self.chunk()? {
                last if last.is_empty() => return Some(body),
                chunk => body.extend(chunk),
            }
        }
    }

    pub fn chunk(&mut self) -> Option<Vec<u8>> {
        let length = usize::from_str_radix(&self.line()?, 16).unwrap();
        let chunk = self.bytes(length)?;
        self.line().map(|_| chunk)
    }

    pub fn bytes(&mut self, length: usize) -> Option<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.0.read_exact(&mut bytes).ok().map(|()| bytes)
    }

    /// Waits until the peer closes, and gives what it sent before that.
    #[track_caller]
    pub fn rest(&mut self) -> Vec<u8> {
        let mut rest = Vec::new();
        if let Err(error) = self.0.read_to_end(&mut rest) {
            assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset, "it stayed open");
        }
        rest
    }
}

impl Message {
    pub fn status(&self) -> u16 {
        self.line[9..12].parse().unwrap()
    }

    /// A request's path and query.
    pub fn target(&self) -> &str {
        self.line.split(' ').nth(1).unwrap()
    }

    pub fn all(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|(known, _)| known == name).map(|(_, it)| it.as_str()).collect()
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> Option<&str> {
        let all = self.all(name);
        assert!(all.len() < 2, "{name} is repeated: {all:?}");
        all.first().copied()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn gunzipped(&self) -> String {
        std::io::read_to_string(flate2::read::GzDecoder::new(&self.body[..])).unwrap()
    }

    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status(), status, "{:?}\n{:.300}", self.headers, self.text());
        self
    }

    #[track_caller]
    pub fn has(self, name: &str, value: &str) -> Self {
        assert_eq!(self.header(name), Some(value), "{name} in {:?}", self.headers);
        self
    }

    #[track_caller]
    pub fn lacks(self, name: &str) -> Self {
        assert_eq!(self.header(name), None, "{name}");
        self
    }

    #[track_caller]
    pub fn holds(self, body: &str) -> Self {
        assert_eq!(self.text(), body, "{}", self.line);
        self
    }
}
