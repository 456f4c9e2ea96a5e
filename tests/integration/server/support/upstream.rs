//! Fake backends.

use std::{
    net::{SocketAddr, TcpListener},
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    thread,
};

use socket2::{Domain, Socket, Type};

use super::{Connection, Message, eventually};

pub struct Upstream {
    pub url: String,
    pub address: SocketAddr,
    listener: TcpListener,
    seen: Arc<Mutex<Vec<Message>>>,
    connections: Arc<AtomicUsize>,
}

impl Upstream {
    /// One whose connections the test takes with [`Upstream::accept`].
    pub fn manual() -> Self {
        Self::at("127.0.0.1:0")
    }

    pub fn at(address: &str) -> Self {
        let listener = TcpListener::bind(address).unwrap();
        let (address, (seen, connections)) = (listener.local_addr().unwrap(), Default::default());
        Self { url: format!("http://{address}"), address, listener, seen, connections }
    }

    /// One that answers with its name and the request's path.
    pub fn named(name: &'static str) -> Self {
        Self::manual().with_name(name)
    }

    pub fn with_name(self, name: &'static str) -> Self {
        self.answering(move |request, connection| {
            connection.reply("200 OK", &[], &format!("{name} {}", request.target()));
        })
    }

    pub fn answering(
        self,
        answer: impl Fn(&Message, &mut Connection) + Send + Clone + 'static,
    ) -> Self {
        let listener = self.listener.try_clone().unwrap();
        let (seen, connections) = (self.seen.clone(), self.connections.clone());
        thread::spawn(move || {
            for mut connection in listener.incoming().flatten().map(Connection::of) {
                let (answer, seen) = (answer.clone(), seen.clone());
                connections.fetch_add(1, SeqCst);
                thread::spawn(move || {
                    while let Some(request) = connection.message() {
                        seen.lock().unwrap().push(request.clone());
                        answer(&request, &mut connection);
                    }
                });
            }
        });
        self
    }

    #[track_caller]
    pub fn accept(&self) -> Connection {
        self.listener.set_nonblocking(true).unwrap();
        let mut accepted = None;
        eventually("the proxy connects", || {
            accepted = self.listener.accept().ok();
            accepted.is_some()
        });
        let (stream, _) = accepted.unwrap();
        stream.set_nonblocking(false).unwrap();
        Connection::of(stream)
    }

    /// The argument of `--proxy` that sends `path` here.
    pub fn for_path(&self, path: &str) -> String {
        format!("{path}={}", self.url)
    }

    #[track_caller]
    pub fn last(&self) -> Message {
        self.seen.lock().unwrap().last().unwrap().clone()
    }

    pub fn requests(&self) -> usize {
        self.seen.lock().unwrap().len()
    }

    pub fn connections(&self) -> usize {
        self.connections.load(SeqCst)
    }
}

/// A port that refuses connections, and that nothing else can take while the socket lives.
pub fn closed_port() -> (Socket, SocketAddr) {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let address = socket.local_addr().unwrap().as_socket().unwrap();
    (socket, address)
}
