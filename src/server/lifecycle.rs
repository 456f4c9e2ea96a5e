//! From the first listening socket to the last finished request.

use std::{
    io::{self, Write},
    net::SocketAddr,
    path::Path,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, SystemTime},
};

use arc_swap::ArcSwap;
use http::StatusCode;
use tokio::{select, sync::Notify, time::sleep};

use super::{
    app::App,
    files::Cache,
    net::{self, Listener, Shared, Worker},
    observe::{AccessLog, flush_messages, metrics, say},
    reload::{self, Inputs, Load, Watched},
    signals::Signals,
};
use crate::diagnostic::{Diagnostic, Error, Report, Result};

/// Serves until a signal says to stop. `load` is called at start, and for each reload.
pub fn run(load: impl Fn(&mut Report) -> Result<Inputs> + Send + Sync + 'static) -> Result<()> {
    keep_freed_memory();
    let runtime = net::runtime().map_err(cannot_start)?;
    let served = runtime.block_on(serve(Arc::new(load)));
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    flush_messages();
    served
}

/// glibc gives memory back once 128 KiB are free, and under load would fault it in again at once.
/// Freeing one large block raises that threshold to twice its size (see `man mallopt`).
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(1 << 20)));
}

fn cannot_start(error: io::Error) -> Error {
    Diagnostic::error(format!("cannot start the server: {error}"))
        .hint("raise the limits on open files and threads, or lower `--threads`")
        .into()
}

async fn serve(load: Arc<Load>) -> Result<()> {
    // First of all: as PID 1, a signal with no handler is lost.
    let reload_asked = Arc::new(Notify::new());
    let mut signals = Signals::listen(reload_asked.clone()).map_err(cannot_start)?;

    let began = SystemTime::now();
    let mut report = Report::default();
    let mut inputs = load(&mut report)?;
    let (process, watched) = (inputs.settings.process.clone(), Watched::new(&inputs, began));
    let summary = std::mem::take(&mut inputs.summary);
    let cache = Cache::new(process.cache_size);
    let app = App::new(inputs, &cache, None, &mut report);
    report.finish()?.iter().for_each(Diagnostic::print);
    app.preload();

    let socket = net::bind(&process.host, process.port, "--port")?;
    let metrics_socket =
        process.metrics_port.map(|port| net::bind(&process.host, port, "--metrics-port"));
    let metrics_socket = metrics_socket.transpose()?;
    let mut greeting = greeting(&app, socket.local_addr().map_err(cannot_start)?, &summary);

    let shared = Arc::new(Shared {
        app: ArcSwap::from_pointee(app),
        log: process.access_log.map(AccessLog::new),
        process: process.clone(),
        cache,
        events: Default::default(),
        open: Default::default(),
        draining: Default::default(),
    });
    // This count follows the CPU quota of a container, and the CPUs that the process is pinned to.
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let workers = Worker::start(&shared, process.threads.unwrap_or_else(cores));
    let workers = workers.map_err(cannot_start)?;
    if let Some(socket) = metrics_socket {
        let address = socket.local_addr().map_err(cannot_start)?;
        greeting += &format!("\nMetrics at http://{address}/metrics");
        tokio::spawn(metrics::serve(socket, workers.clone()));
    }
    tokio::spawn(reload::forever(shared.clone(), load, reload_asked, watched));
    let mut listener = Listener::new(socket, workers.clone(), process.max_connections);
    // Directly, as no request can be waiting yet. A closed stderr is no reason to stop.
    let _ = io::stderr().write_all(format!("{greeting}\n").as_bytes());

    select! {
        () = listener.accept_forever() => {}
        () = signals.stop() => {}
    }
    select! {
        () = drain(listener, &workers, &shared) => {}
        // The second signal ends the wait.
        () = signals.stop() => {}
    }
    if let Some(log) = &shared.log {
        log.flush();
    }
    Ok(())
}

async fn drain(mut listener: Listener, workers: &[Arc<Worker>], shared: &Shared) {
    shared.draining.store(true, Relaxed);
    say("Stopping: open requests may finish; a second signal stops at once");
    // A load balancer keeps sending requests until it has noticed that we are leaving.
    let _ = tokio::time::timeout(shared.process.drain_delay, listener.accept_forever()).await;
    listener.close();
    let finished = tokio::time::timeout(shared.process.drain_timeout, async {
        while shared.open.load(Relaxed) > 0 {
            workers.iter().for_each(|worker| worker.finish());
            sleep(Duration::from_millis(10)).await;
        }
    });
    if finished.await.is_err() {
        let open = shared.open.load(Relaxed);
        say(format_args!("warning: `--drain-timeout` has passed; connections cut off: {open}"));
    }
}

fn greeting(app: &App, address: SocketAddr, summary: &str) -> String {
    let (site, is_https) = (app.home.files.site(), app.settings.process.https);
    let scheme = if is_https { "https" } else { "http" };
    let (dir, mount) = (site.dir.display(), &site.mount);
    let mut text = if address.ip().is_unspecified() {
        let local = format!("{scheme}://127.0.0.1:{}{mount}", address.port());
        format!("Serving {dir} at {local} and on every interface ({address}){summary}")
    } else {
        format!("Serving {dir} at {scheme}://{address}{mount}{summary}")
    };
    text.extend(app.guard.as_ref().map(|guard| format!("\n{}", guard.summary())));
    if is_https && app.settings.certificate.is_none() {
        text +=
            "\nnote: the certificate is self-signed; `--tls-cert` and `--tls-key` give your own";
    }
    let gives_404 = app.fallback.as_ref().is_some_and(|page| page.status == StatusCode::NOT_FOUND);
    if gives_404 && app.settings.fallback.is_none() && app.home.files.get("index.html").is_some() {
        text +=
            "\nnote: unknown routes get 404.html; for the app's page, pass `--fallback index.html`";
    }
    if address.ip().is_loopback() && is_in_container() {
        text += "\nhint: nothing outside this container can reach a loopback address; set HOST=0.0.0.0, or HOST=:: for IPv6 too";
    }
    text
}

fn is_in_container() -> bool {
    std::process::id() == 1
        || ["/.dockerenv", "/run/.containerenv"].iter().any(|mark| Path::new(mark).exists())
        || ["KUBERNETES_SERVICE_HOST", "container"]
            .iter()
            .any(|name| std::env::var_os(name).is_some())
}
