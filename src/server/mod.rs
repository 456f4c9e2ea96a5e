//! Site -> HTTP. `App::route` holds the order of a request's stages.

mod app;
mod body;
mod cors;
mod fallback;
mod files;
mod gzip;
mod lifecycle;
mod list;
mod net;
mod nonce;
mod observe;
mod pages;
mod path;
mod prefixes;
mod probe;
mod proxy;
mod reload;
mod reply;
mod routing;
mod rules;
mod settings;
mod signals;
pub mod units;
mod upstream;
mod view;

pub use app::check;
pub use files::store;
pub use lifecycle::run;
pub use probe::probe;
pub use reload::Inputs;
pub use settings::Settings;

/// A mutex that outlives a panic. What we guard with it stays valid at every step.
#[derive(Debug, Default)]
struct Lock<T>(std::sync::Mutex<T>);

impl<T> Lock<T> {
    fn lock(&self) -> std::sync::MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}
