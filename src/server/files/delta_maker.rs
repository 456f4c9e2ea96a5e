//! Makes the deltas for `--previous` on one background thread. Requests have no say in this work.

use std::{
    sync::{Arc, OnceLock, Weak},
    thread,
};

use foldhash::HashMap;

use super::{
    cache::{Cache, Reservation},
    content::Origin,
    deltas::Delta,
};
use crate::{
    compression::Digest,
    server::observe::{say, warn},
    site::deltas::Job,
};

pub struct Maker {
    jobs: Vec<Job>,
    results: HashMap<String, Arc<OnceLock<Made>>>,
}

/// The outcome of one job. It stays in memory, so that no request can cause the work again.
#[derive(Default)]
pub struct Made {
    /// What the deltas decode to.
    pub content: Option<Digest>,
    pub deltas: Vec<Delta>,
    _room: Option<Reservation>,
}

impl Maker {
    /// Goes on with the `running` maker if it has the same jobs, as it does after most reloads.
    pub fn start(
        jobs: Vec<Job>,
        running: Option<&Arc<Self>>,
        cache: &Arc<Cache>,
    ) -> Option<Arc<Self>> {
        if jobs.is_empty() || cache.budget == 0 {
            return None;
        }
        if let Some(running) = running.filter(|running| running.jobs == jobs) {
            return Some(running.clone());
        }
        let results = jobs.iter().map(|job| (job.name.clone(), Arc::default())).collect();
        let maker = Arc::new(Self { jobs, results });
        let (weak, cache) = (Arc::downgrade(&maker), cache.clone());
        let thread =
            thread::Builder::new().name("deltas".into()).spawn(move || work(&weak, &cache));
        thread.inspect_err(|error| warn(format_args!("cannot make deltas: {error}"))).ok()?;
        Some(maker)
    }

    pub fn result_for(&self, name: &str) -> Option<Arc<OnceLock<Made>>> {
        self.results.get(name).cloned()
    }
}

/// Ends early if a reload drops the maker.
fn work(maker: &Weak<Maker>, cache: &Arc<Cache>) {
    let (mut with_deltas, mut without_room) = (0, 0);
    for at in 0.. {
        let Some(maker) = maker.upgrade() else { return };
        let Some(job) = maker.jobs.get(at) else { break };
        let made = make(job, cache);
        without_room += usize::from(made.is_none());
        let made = maker.results[&job.name].get_or_init(|| made.unwrap_or_default());
        with_deltas += usize::from(!made.deltas.is_empty());
    }
    if without_room > 0 {
        warn(format_args!(
            "the deltas of {} do not fit into memory: raise `--cache-size`",
            files(without_room)
        ));
    }
    say(format_args!("Made deltas for {}", files(with_deltas)));
}

/// `None` if the cache has no room for the file or its deltas.
fn make(job: &Job, cache: &Arc<Cache>) -> Option<Made> {
    cache.takes(job.len).then_some(())?;
    let (content, deltas) = match job.run() {
        Ok(made) => made,
        Err(error) => {
            warn(format_args!("cannot make a delta for `{}`: {error}", job.name));
            return Some(Made::default());
        }
    };
    let room = cache.reserve(deltas.iter().map(|delta| delta.bytes.len()).sum())?;
    let deltas = (deltas.into_iter())
        .map(|delta| Delta::new(content, delta.dictionary, Origin::Memory(delta.bytes.into())));
    Some(Made { content: Some(content), deltas: deltas.collect(), _room: Some(room) })
}

fn files(count: usize) -> String {
    format!("{count} {}", if count == 1 { "file" } else { "files" })
}
