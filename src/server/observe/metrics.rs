//! Prometheus metrics, on a port of their own.

use std::{
    convert::Infallible,
    fmt::Write,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use http::{HeaderValue, StatusCode, header};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::{net::TcpListener, sync::Semaphore, time};

use crate::server::{net::Worker, reply};

/// Upper bounds of the duration histogram, in seconds.
const BUCKETS: [f64; 10] = [0.0005, 0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, f64::INFINITY];

/// One thread's requests. Threads count apart, and a scrape adds them up.
pub struct Requests {
    by_status: Box<[AtomicU64]>,
    by_duration: [AtomicU64; BUCKETS.len()],
    microseconds: AtomicU64,
}

/// Things that happen seldom.
#[derive(Default)]
pub struct Events {
    pub refused: AtomicU64,
    pub upstream_failures: AtomicU64,
    pub reloads: AtomicU64,
    pub failed_reloads: AtomicU64,
}

impl Events {
    /// `rule` names what leads to the upstream, and `why` completes "the upstream …".
    pub fn upstream_failed(&self, rule: &str, why: &str) {
        self.upstream_failures.fetch_add(1, Relaxed);
        super::warn(format_args!("the upstream of {rule} {why}"));
    }
}

impl Requests {
    pub fn new() -> Self {
        let by_status = (0..1000).map(|_| AtomicU64::new(0)).collect();
        Self { by_status, by_duration: Default::default(), microseconds: AtomicU64::new(0) }
    }

    pub fn count(&self, status: StatusCode, took: Duration) {
        let bucket = BUCKETS.partition_point(|bound| *bound < took.as_secs_f64());
        self.by_status[usize::from(status.as_u16())].fetch_add(1, Relaxed);
        self.by_duration[bucket].fetch_add(1, Relaxed);
        self.microseconds.fetch_add(took.as_micros() as u64, Relaxed);
    }
}

pub async fn serve(listener: TcpListener, workers: Vec<Arc<Worker>>) {
    let (workers, scrapers) = (Arc::new(workers), Arc::new(Semaphore::new(16)));
    while let Ok(permit) = scrapers.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let workers = workers.clone();
        let service = service_fn(move |request: http::Request<_>| {
            let mut response = reply::not_found();
            if request.uri().path() == "/metrics" {
                response = reply::plain(StatusCode::OK, render(&workers));
                let format = HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8");
                response.headers_mut().insert(header::CONTENT_TYPE, format);
            }
            std::future::ready(Ok::<_, Infallible>(response))
        });
        let io = TokioIo::new(stream);
        let scrape = http1::Builder::new().keep_alive(false).serve_connection(io, service);
        tokio::spawn(async move {
            let _ = time::timeout(Duration::from_secs(5), scrape).await;
            drop(permit);
        });
    }
}

fn render(workers: &[Arc<Worker>]) -> String {
    let sum = |counter: &dyn Fn(&Requests) -> &AtomicU64| -> f64 {
        let requests = workers.iter().filter_map(|worker| worker.observer.requests.as_ref());
        requests.map(|requests| counter(requests).load(Relaxed)).sum::<u64>() as f64
    };
    let mut text = String::new();
    let mut metric = |name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>| {
        let _ = writeln!(text, "# HELP unbake_{name} {help}\n# TYPE unbake_{name} {kind}");
        for (suffix, value) in samples {
            let _ = writeln!(text, "unbake_{name}{suffix} {value}");
        }
    };

    let statuses = (100..1000).map(|code| (code, sum(&|requests| &requests.by_status[code])));
    let seen = statuses.filter(|(code, count)| *count > 0.0 || *code == 200);
    let samples = seen.map(|(code, count)| (format!("{{code=\"{code}\"}}"), count)).collect();
    metric("http_requests_total", "counter", "Requests answered, by status.", samples);

    let (mut samples, mut total) = (Vec::new(), 0.0);
    for (index, bound) in BUCKETS.iter().enumerate() {
        total += sum(&|requests| &requests.by_duration[index]);
        let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
        samples.push((format!("_bucket{{le=\"{bound}\"}}"), total));
    }
    samples.push(("_sum".into(), sum(&|requests| &requests.microseconds) / 1e6));
    samples.push(("_count".into(), total));
    metric("http_request_duration_seconds", "histogram", "Time until an answer begins.", samples);

    let shared = &workers[0].shared;
    let Events { refused, upstream_failures, reloads, failed_reloads } = &shared.events;
    let dropped = shared.log.as_ref().map_or(0, |log| log.dropped());
    for (name, help, value) in [
        ("connections", "Open client connections.", shared.open.load(Relaxed) as u64),
        ("connections_refused_total", "Connections refused at the limit.", refused.load(Relaxed)),
        ("upstream_failures_total", "Failed upstream requests.", upstream_failures.load(Relaxed)),
        ("reloads_total", "Reloads that took effect.", reloads.load(Relaxed)),
        ("reload_failures_total", "Reloads that were refused.", failed_reloads.load(Relaxed)),
        ("access_log_dropped_total", "Log lines that stdout did not take.", dropped),
        ("cache_bytes", "File contents held in memory.", shared.cache.size() as u64),
        ("threads", "Threads that answer requests.", workers.len() as u64),
    ] {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        metric(name, kind, help, vec![(String::new(), value as f64)]);
    }
    text
}
