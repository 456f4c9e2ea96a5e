//! A thread per core. A connection stays on its thread, so requests share no lock.

use std::{
    future::pending,
    io,
    net::IpAddr,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use arc_swap::ArcSwap;
use tokio::{
    net::TcpStream,
    runtime::{Builder, Handle, Runtime},
};

use super::{
    activity::Activity,
    connection::{self, Client},
    listener::Admission,
    socket::Socket,
    stream::Stream,
};
use crate::server::{
    Lock,
    app::App,
    files::Cache,
    observe::{AccessLog, Events, Observer},
    settings::Process,
    upstream::Pool,
};

/// What all threads see.
pub struct Shared {
    pub app: ArcSwap<App>,
    pub process: Process,
    pub cache: Arc<Cache>,
    pub log: Option<Arc<AccessLog>>,
    pub events: Events,
    /// Open connections.
    pub open: AtomicUsize,
    /// Health checks fail and clients are asked to reconnect, but all are still served.
    pub draining: AtomicBool,
}

impl Shared {
    pub fn is_draining(&self) -> bool {
        self.draining.load(Relaxed)
    }
}

pub struct Worker {
    pub shared: Arc<Shared>,
    pub observer: Observer,
    pub pool: Arc<Pool>,
    runtime: Handle,
    connections: Lock<Vec<Weak<Activity>>>,
}

pub fn runtime() -> io::Result<Runtime> {
    // The blocking threads read files and resolve names.
    Builder::new_current_thread().enable_all().max_blocking_threads(32).build()
}

impl Worker {
    /// Starts `count` workers. The first runs on the caller's runtime.
    pub fn start(shared: &Arc<Shared>, count: usize) -> io::Result<Vec<Arc<Self>>> {
        let mut handles = vec![Handle::current()];
        for _ in 1..count {
            let runtime = runtime()?;
            handles.push(runtime.handle().clone());
            let thread = thread::Builder::new().name("worker".into());
            thread.spawn(move || runtime.block_on(pending::<()>()))?;
        }
        let workers = handles.into_iter().map(|runtime| {
            let worker = Arc::new(Self {
                shared: shared.clone(),
                observer: Observer::new(shared.log.clone(), shared.process.metrics_port.is_some()),
                pool: Arc::default(),
                runtime,
                connections: Lock::default(),
            });
            worker.runtime.spawn(worker.clone().sweep_forever());
            worker
        });
        Ok(workers.collect())
    }

    pub fn adopt(self: &Arc<Self>, stream: TcpStream, address: IpAddr, admission: Admission) {
        let activity = Arc::new(Activity::new());
        self.connections.lock().push(Arc::downgrade(&activity));
        let is_https = self.shared.process.https;
        let client = Client {
            address,
            is_https,
            activity: activity.clone(),
            worker: self.clone(),
            address_text: Default::default(),
        };
        // A socket belongs to the runtime that accepted it, until it is taken out.
        let is_local = self.runtime.id() == Handle::current().id();
        let moved = if is_local { Ok(stream) } else { Err(stream.into_std()) };
        self.runtime.spawn(async move {
            if let Ok(stream) = moved.or_else(|taken| TcpStream::from_std(taken?)).map(Stream::new)
            {
                activity.watch(stream.socket());
                connection::serve(Socket { stream, activity, _admission: admission }, client).await;
            }
        });
    }

    /// Asks each connection that is ready for it to end after its open requests.
    pub fn finish(&self) {
        self.each_connection(Activity::finish);
    }

    async fn sweep_forever(self: Arc<Self>) {
        let Process { head_timeout, idle_timeout, .. } = self.shared.process;
        loop {
            tokio::time::sleep(Duration::from_millis(500)).await;
            self.each_connection(|activity| activity.sweep(head_timeout, idle_timeout));
            self.pool.sweep();
        }
    }

    fn each_connection(&self, visit: impl Fn(&Activity)) {
        self.connections.lock().retain(|weak| weak.upgrade().inspect(|it| visit(it)).is_some());
    }
}
