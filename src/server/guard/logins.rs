//! Checks a login once, and remembers the result. A browser sends it again with every request.

use std::{net::IpAddr, num::NonZero, sync::Arc, time::Duration};

use arc_swap::ArcSwap;
use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use foldhash::HashSet;
use lru::LruCache;
use sha2::{Digest, Sha256};
use tokio::{task::spawn_blocking, time::timeout};

use super::{
    accounts::{Accounts, LONGEST_LOGIN},
    queue,
};
use crate::server::{Lock, nonce, observe::warn};

/// How long a new login may wait for its turn to be hashed.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
const MOST_WRONG: NonZero<usize> = NonZero::new(1024).unwrap();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Right,
    Wrong,
    TooBusy,
}

/// Stands for a login. It is salted with a secret, so the time of a look-up tells a visitor nothing.
type Fingerprint = [u8; 32];

pub struct Logins {
    pub accounts: Accounts,
    salt: [u8; 16],
    /// Every request reads this, so it takes no lock. Wrong logins can never push a right one out.
    right: ArcSwap<HashSet<Fingerprint>>,
    /// An API on a public path may have a Basic login of its own, which is wrong to us each time.
    wrong: Lock<LruCache<Fingerprint, ()>>,
}

impl Logins {
    pub fn new(accounts: Accounts) -> Self {
        let wrong = Lock(LruCache::sparse(MOST_WRONG).into());
        Self { accounts, salt: nonce::random_bits(), right: ArcSwap::default(), wrong }
    }

    fn fingerprint(&self, credentials: &[u8]) -> Fingerprint {
        Sha256::new_with_prefix(self.salt).chain_update(credentials).finalize().into()
    }

    /// `credentials` is `user:password` in Base64.
    pub fn remembered(&self, credentials: &[u8]) -> Option<Verdict> {
        let fingerprint = self.fingerprint(credentials);
        if self.right.load().contains(&fingerprint) {
            return Some(Verdict::Right);
        }
        self.wrong.lock().get(&fingerprint).map(|()| Verdict::Wrong)
    }

    pub async fn check(self: &Arc<Self>, credentials: &[u8], visitor: IpAddr) -> Verdict {
        let Some((user, password)) = decode(credentials) else { return Verdict::Wrong };
        let fingerprint = self.fingerprint(credentials);
        if !self.accounts.are_slow() {
            return self.hash(fingerprint, &user, &password);
        }
        let Ok(turn) = timeout(LONGEST_WAIT, queue::wait(visitor, &user)).await else {
            warn("too many new logins are waiting to be checked: some get status 429");
            return Verdict::TooBusy;
        };
        // A browser opens several connections at once, and the first has been checked by now.
        if let Some(verdict) = self.remembered(credentials) {
            return verdict;
        }
        let this = self.clone();
        // The turn goes with the work, which does not stop when the client leaves.
        let work = move || (this.hash(fingerprint, &user, &password), turn).0;
        spawn_blocking(work).await.unwrap_or(Verdict::TooBusy)
    }

    fn hash(&self, fingerprint: Fingerprint, user: &[u8], password: &[u8]) -> Verdict {
        if !self.accounts.accept(user, password) {
            self.wrong.lock().put(fingerprint, ());
            return Verdict::Wrong;
        }
        self.right.rcu(|known| {
            // bcrypt reads only 72 bytes, so one user can have any number of right passwords.
            let is_full = known.len() > 1024 + 2 * self.accounts.len();
            let kept = known.iter().copied().filter(|_| !is_full);
            kept.chain([fingerprint]).collect::<HashSet<_>>()
        });
        Verdict::Right
    }
}

/// The user and the password.
fn decode(credentials: &[u8]) -> Option<(Vec<u8>, Vec<u8>)> {
    let login = STANDARD_PAD_INDIFFERENT.decode(credentials).ok();
    let login = login.filter(|login| login.len() <= LONGEST_LOGIN)?;
    let colon = memchr::memchr(b':', &login)?;
    Some((login[..colon].to_vec(), login[colon + 1..].to_vec()))
}
