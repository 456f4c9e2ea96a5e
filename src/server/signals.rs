//! The signals that stop the server, and the one that reloads it.

use std::{io, sync::Arc};

use tokio::sync::Notify;

#[cfg(unix)]
pub struct Signals([tokio::signal::unix::Signal; 3]);

#[cfg(unix)]
impl Signals {
    pub fn listen(reload: Arc<Notify>) -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind as Kind, signal};
        let mut hangups = signal(Kind::hangup())?;
        tokio::spawn(async move {
            while hangups.recv().await.is_some() {
                reload.notify_one();
            }
        });
        // Images made from nginx's are stopped with SIGQUIT.
        Ok(Self([signal(Kind::terminate())?, signal(Kind::interrupt())?, signal(Kind::quit())?]))
    }

    pub async fn stop(&mut self) {
        let [terminate, interrupt, quit] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            _ = quit.recv() => {}
        }
    }
}

#[cfg(windows)]
pub struct Signals(tokio::signal::windows::CtrlC, tokio::signal::windows::CtrlShutdown);

#[cfg(windows)]
impl Signals {
    /// Windows has no SIGHUP. `--watch` reloads there.
    pub fn listen(_reload: Arc<Notify>) -> io::Result<Self> {
        Ok(Self(tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_shutdown()?))
    }

    pub async fn stop(&mut self) {
        tokio::select! {
            _ = self.0.recv() => {}
            _ = self.1.recv() => {}
        }
    }
}
