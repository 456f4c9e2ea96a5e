//! Hashes take turns on one thread, so that guessing passwords can never take more than that.
//!
//! The turns are fair. An address has one place in the queue however many requests it sends. Behind
//! one address, such as an office's, each user name has one place in the wait for that.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv6Addr},
    sync::{Arc, LazyLock, Weak},
};

use tokio::sync::{Mutex, OwnedMutexGuard};

use crate::server::Lock;

#[derive(PartialEq, Eq, Hash)]
enum Line {
    User(IpAddr, Vec<u8>),
    Address(IpAddr),
    Everyone,
}

/// The right to hash, until it is dropped.
pub struct Turn {
    _places: [OwnedMutexGuard<()>; 3],
}

pub async fn wait(visitor: IpAddr, user: &[u8]) -> Turn {
    let address = match visitor {
        // One subscriber has a whole /64.
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    };
    let among_requests = join(Line::User(address, user.into())).lock_owned().await;
    let among_users = join(Line::Address(address)).lock_owned().await;
    let among_addresses = join(Line::Everyone).lock_owned().await;
    Turn { _places: [among_addresses, among_users, among_requests] }
}

/// Tokio's mutex serves those who wait for it in order.
fn join(line: Line) -> Arc<Mutex<()>> {
    static LINES: LazyLock<Lock<HashMap<Line, Weak<Mutex<()>>>>> = LazyLock::new(Lock::default);
    let mut lines = LINES.lock();
    if let Some(known) = lines.get(&line).and_then(Weak::upgrade) {
        return known;
    }
    // The map would grow now. First forget the lines in which nobody waits any more.
    if lines.len() == lines.capacity() {
        lines.retain(|_, line| line.strong_count() > 0);
    }
    let new = Arc::new(Mutex::new(()));
    lines.insert(line, Arc::downgrade(&new));
    new
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn many_guesses_take_one_place_in_the_queue() {
        let guesses = (0..20).map(|_| ("192.0.2.1", "admin"));
        let others = [("192.0.2.1", "colleague"), ("2001:db8::1", "a"), ("2001:db8::2", "b")];
        let (held, order) =
            (wait([127, 0, 0, 1].into(), b"").await, Arc::new(Lock::<Vec<_>>::default()));
        let mut tasks = Vec::new();
        for (address, user) in guesses.chain(others) {
            let order = order.clone();
            tasks.push(tokio::spawn(async move {
                let _turn = wait(address.parse().unwrap(), user.as_bytes()).await;
                order.lock().push(user);
            }));
        }
        tokio::task::yield_now().await;
        drop(held);
        for task in tasks {
            task.await.unwrap();
        }
        assert_eq!(order.lock()[6..], ["admin"; 17], "the others came first");
    }
}
