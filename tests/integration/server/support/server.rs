//! `unbake serve` as a child process.

use std::{
    io::{BufRead, BufReader, Read},
    net::SocketAddr,
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread,
};

use super::{Connection, Folder, Message, NAVIGATION, eventually};

pub struct Server {
    pub child: Child,
    pub address: SocketAddr,
    stderr: Heard,
}

/// What has come out of a pipe so far.
#[derive(Clone, Default)]
pub struct Heard(Arc<Mutex<String>>);

impl Heard {
    fn from(pipe: impl Read + Send + 'static) -> Self {
        let heard = Self::default();
        let text = heard.0.clone();
        let lines = BufReader::new(pipe).lines().map_while(Result::ok);
        thread::spawn(move || lines.for_each(|line| *text.lock().unwrap() += &(line + "\n")));
        heard
    }

    pub fn text(&self) -> String {
        self.0.lock().unwrap().clone()
    }
}

impl Server {
    /// Serves `dist` on a free port.
    #[track_caller]
    pub fn start(folder: &Folder, args: &[&str], env: &[(&str, &str)]) -> Self {
        Self::of(Self::command(folder, args, env))
    }

    pub fn command(folder: &Folder, args: &[&str], env: &[(&str, &str)]) -> Command {
        folder.command(&[&["serve", "dist"], args].concat(), &[&[("PORT", "0")], env].concat())
    }

    #[track_caller]
    pub fn of(command: Command) -> Self {
        Self::try_of(command).unwrap_or_else(|(code, said)| panic!("exit {code:?}:\n{said}"))
    }

    fn try_of(mut command: Command) -> Result<Self, (Option<i32>, String)> {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        while !said.contains("Serving ") {
            if stderr.read_line(&mut said).unwrap() == 0 {
                return Err((child.wait().unwrap().code(), said));
            }
        }
        let address = address_after("Serving ", &said);
        Ok(Self { child, address, stderr: Heard::from(std::io::Cursor::new(said).chain(stderr)) })
    }

    pub fn connect(&self) -> Connection {
        Connection::to(self.address)
    }

    #[track_caller]
    pub fn ask(&self, request: &str, headers: &[&str]) -> Message {
        self.connect().ask(request, headers)
    }

    /// As a page's `fetch` does.
    #[track_caller]
    pub fn get(&self, path: &str) -> Message {
        self.ask(&format!("GET {path}"), &["Accept: */*", "Sec-Fetch-Dest: empty"])
    }

    /// As a browser's address bar does.
    #[track_caller]
    pub fn open(&self, path: &str) -> Message {
        self.ask(&format!("GET {path}"), &[NAVIGATION])
    }

    /// All of stderr, once `text` is in it.
    #[track_caller]
    pub fn says(&self, text: &str) -> String {
        eventually(text, || self.stderr.text().contains(text));
        self.stderr.text()
    }

    /// Starts to read stdout.
    pub fn stdout(&mut self) -> Heard {
        Heard::from(self.child.stdout.take().unwrap())
    }

    pub fn metrics(&self) -> Message {
        let address = address_after("Metrics ", &self.says("Metrics "));
        Connection::to(address).ask("GET /metrics", &[]).is(200)
    }

    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.metrics().text();
        let value = text.lines().find_map(|line| line.strip_prefix(&format!("unbake_{name} ")));
        value.unwrap_or_else(|| panic!("no {name} in:\n{text}")).parse().unwrap()
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: rustix::process::Signal) {
        use rustix::process::{Pid, kill_process};
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    #[track_caller]
    pub fn exit_code(&mut self) -> Option<i32> {
        eventually("the server exits", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("The server said:\n{}", self.stderr.text());
        }
    }
}

fn address_after(word: &str, text: &str) -> SocketAddr {
    let (_, url) = text.split_once(word).and_then(|(_, rest)| rest.split_once("://")).unwrap();
    url.split('/').next().unwrap().parse().unwrap()
}

/// Asserts that the server does not start, and says each of `texts`. Gives all that it said.
#[track_caller]
pub fn refuses(folder: &Folder, args: &[&str], env: &[(&str, &str)], texts: &[&str]) -> String {
    let Err((code, said)) = Server::try_of(Server::command(folder, args, env)) else {
        panic!("it started with {args:?} and {env:?}");
    };
    assert_eq!(code, Some(1), "{said}");
    for text in texts.iter().chain(&["hint:"]) {
        assert!(said.contains(text), "no {text:?} in:\n{said}");
    }
    said
}
