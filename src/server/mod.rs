//! Site -> HTTP. `App::answer` holds the order of a request's stages.

mod app;
mod body;
mod fallback;
mod files;
mod lifecycle;
mod net;
mod observe;
mod path;
mod reload;
mod reply;
mod settings;
mod signals;
mod units;

pub use files::store;
pub use lifecycle::run;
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
