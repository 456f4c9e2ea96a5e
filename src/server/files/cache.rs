//! File contents in memory, within a budget. Keyed by content, so it outlives a reload.

use std::{
    collections::{HashMap, VecDeque},
    io,
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
};

use arc_swap::ArcSwapOption;
use bytes::Bytes;

use crate::{
    compression::{Digest, Effort, Encoding},
    server::Lock,
};

/// Room for one coding of one content. Requests read it without a lock.
#[derive(Default)]
pub struct Slot {
    bytes: ArcSwapOption<Bytes>,
    used: AtomicBool,
    /// Compression is under way, has been done, or is not worth doing again.
    claimed: AtomicBool,
}

impl Slot {
    pub fn get(&self) -> Option<Bytes> {
        let bytes = Bytes::clone(self.bytes.load().as_ref()?);
        // Reading first keeps the cache line shared between cores.
        if !self.used.load(Relaxed) {
            self.used.store(true, Relaxed);
        }
        Some(bytes)
    }
}

/// A waiting job may hold its bytes. Past this many, a later request asks again.
const MOST_JOBS: usize = 128;

type Job = Box<dyn FnOnce() + Send>;

pub struct Cache {
    pub budget: usize,
    size: AtomicUsize,
    /// The part of `size` that cannot be evicted.
    reserved: AtomicUsize,
    slots: Lock<HashMap<(Digest, Encoding), Weak<Slot>>>,
    /// The filled slots, oldest first. One that was used since its last turn gets another.
    filled: Lock<VecDeque<Arc<Slot>>>,
    compressor: OnceLock<mpsc::SyncSender<Job>>,
}

/// Room in the cache's budget, which is given back when this is dropped.
pub struct Reservation {
    cache: Arc<Cache>,
    len: usize,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.cache.reserved.fetch_sub(self.len, Relaxed);
        self.cache.size.fetch_sub(self.len, Relaxed);
    }
}

impl Cache {
    pub fn new(budget: usize) -> Arc<Self> {
        let (size, reserved, slots, filled, compressor) = Default::default();
        Arc::new(Self { budget, size, reserved, slots, filled, compressor })
    }

    pub fn size(&self) -> usize {
        self.size.load(Relaxed)
    }

    /// Whether something of this size is kept. No one file may push most of the others out.
    pub fn takes(&self, len: u64) -> bool {
        len <= (self.budget / 4) as u64
    }

    pub fn slot(&self, digest: Digest, coding: Encoding) -> Arc<Slot> {
        let mut slots = self.slots.lock();
        if slots.len() == slots.capacity() {
            slots.retain(|_, slot| slot.strong_count() > 0);
            // Room to spare, so that the next search for unused slots is far off.
            let live = slots.len();
            slots.reserve(live);
        }
        let known = slots.entry((digest, coding)).or_default();
        known.upgrade().unwrap_or_else(|| {
            let slot = Arc::default();
            *known = Arc::downgrade(&slot);
            slot
        })
    }

    pub fn put(&self, slot: &Arc<Slot>, bytes: Bytes) {
        let mut filled = self.filled.lock();
        if !self.takes(bytes.len() as u64) || slot.bytes.load().is_some() {
            return;
        }
        self.make_room(&mut filled, bytes.len());
        slot.bytes.store(Some(Arc::new(bytes)));
        filled.push_back(slot.clone());
    }

    /// Sets room aside for bytes that are held elsewhere, up to half of the budget in all.
    pub fn reserve(self: &Arc<Self>, len: usize) -> Option<Reservation> {
        let mut filled = self.filled.lock();
        if self.reserved.load(Relaxed) + len > self.budget / 2 {
            return None;
        }
        self.reserved.fetch_add(len, Relaxed);
        self.make_room(&mut filled, len);
        Some(Reservation { cache: self.clone(), len })
    }

    /// Evicts until `len` more bytes fit, and counts them.
    fn make_room(&self, filled: &mut VecDeque<Arc<Slot>>, len: usize) {
        let mut second_chances = filled.len();
        while self.size() + len > self.budget {
            let Some(oldest) = filled.pop_front() else { break };
            if second_chances > 0 && oldest.used.swap(false, Relaxed) {
                second_chances -= 1;
                filled.push_back(oldest);
            } else if let Some(evicted) = oldest.bytes.swap(None) {
                self.size.fetch_sub(evicted.len(), Relaxed);
                oldest.claimed.store(false, Relaxed);
            }
        }
        self.size.fetch_add(len, Relaxed);
    }

    /// Fills `slot` in the background, unless that was asked for before.
    pub fn compress_once(
        self: &Arc<Self>,
        slot: &Arc<Slot>,
        coding: Encoding,
        read: impl FnOnce() -> io::Result<Bytes> + Send + 'static,
    ) {
        if self.budget == 0 || slot.claimed.load(Relaxed) || slot.claimed.swap(true, Relaxed) {
            return;
        }
        let (cache, slot) = (self.clone(), slot.clone());
        // As a task, so that the answer which asked for it is written first.
        tokio::spawn(async move { cache.queue(&slot, coding, read) });
    }

    fn queue(
        self: &Arc<Self>,
        slot: &Arc<Slot>,
        coding: Encoding,
        read: impl FnOnce() -> io::Result<Bytes> + Send + 'static,
    ) {
        let (cache, target) = (self.clone(), slot.clone());
        let job = move || match read() {
            Ok(bytes) => match coding.encode(&bytes, Effort::Quick) {
                Ok(encoded) if encoded.len() < bytes.len() => cache.put(&target, encoded.into()),
                _ => {}
            },
            Err(_) => target.claimed.store(false, Relaxed),
        };
        // One thread, so that a cold site never takes more than one core from its visitors.
        let compressor = self.compressor.get_or_init(|| {
            let (sender, jobs) = mpsc::sync_channel::<Job>(MOST_JOBS);
            let thread = std::thread::Builder::new().name("compress".into());
            // Without the thread, files go out uncompressed.
            let _ = thread.spawn(|| jobs.into_iter().for_each(|job| job()));
            sender
        });
        if compressor.try_send(Box::new(job)).is_err() {
            slot.claimed.store(false, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stays_in_its_budget_and_keeps_what_is_used() {
        let cache = Cache::new(400);
        let slot = |n: u8| cache.slot(Digest::of(&[n]), Encoding::Identity);
        for n in 0..50 {
            cache.put(&slot(n), vec![n; 100].into());
            assert_eq!(slot(0).get().unwrap()[0], 0);
            assert!(cache.size() <= 400);
        }
        assert!(slot(1).get().is_none() && slot(49).get().is_some());
        cache.put(&slot(50), vec![0; 101].into());
        assert!(slot(50).get().is_none());

        let room = cache.reserve(150);
        assert!(room.is_some() && cache.reserve(51).is_none());
        assert_eq!(cache.size(), 350);
        drop(room);
        assert!(cache.size() == 200 && cache.reserve(200).is_some());
    }
}
