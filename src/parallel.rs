//! Works through a list of files on a few threads, with progress if it takes long.

use std::{
    num::NonZero,
    panic::resume_unwind,
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Each thread may hold a whole bundle and its syntax tree.
const MAX_THREADS: usize = 4;

/// Parsers recurse as deeply as a bundle nests. Only the pages that they touch become memory.
const STACK_BYTES: usize = 512 << 20;

const PROGRESS_AFTER: Duration = Duration::from_millis(300);

/// The results of `work` that are not `None`, in the order of `items`.
pub fn filter_map<T: Sync, R: Send>(
    activity: &'static str,
    items: &[T],
    work: impl Fn(&T) -> Option<R> + Sync,
) -> Vec<R> {
    let (next, start, bar) = (AtomicUsize::new(0), Instant::now(), OnceLock::new());
    let drain = || {
        let mut results = Vec::new();
        loop {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(at) else { return results };
            results.extend(work(item).map(|result| (at, result)));
            if start.elapsed() > PROGRESS_AFTER {
                bar.get_or_init(|| progress(activity, items.len())).set_position(at as u64);
            }
        }
    };
    let count = match items.len() {
        count @ ..=1 => count,
        count => thread::available_parallelism().map_or(1, NonZero::get).min(count),
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, drain);
        let threads: Vec<_> = (0..count.min(MAX_THREADS)).flat_map(spawn).collect();
        let joined = threads.into_iter().map(thread::ScopedJoinHandle::join);
        joined.flat_map(|results| results.unwrap_or_else(|panic| resume_unwind(panic))).collect()
    });
    // A container's limits may not have allowed any thread.
    results.extend(drain());
    results.sort_by_key(|(at, _)| *at);
    results.into_iter().map(|(_, result)| result).collect()
}

/// It is drawn only on a terminal.
fn progress(activity: &'static str, files: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} files");
    ProgressBar::new(files as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(activity)
        .with_finish(ProgressFinish::AndClear)
}

/// A mutex that outlives a panic. What we guard with it stays valid at every step.
#[derive(Debug, Default)]
pub struct Lock<T>(pub std::sync::Mutex<T>);

impl<T> Lock<T> {
    pub fn lock(&self) -> std::sync::MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}
