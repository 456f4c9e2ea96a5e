//! Being a container's first process, on behalf of a Node server.
//!
//! Linux gives process 1 only the signals that it has a handler for. A server without a handler for
//! SIGTERM would ignore `docker stop`, and be killed when the timeout ends. As our child, it gets
//! signals as it does outside a container.

use std::{
    io::{self, IsTerminal},
    os::unix::process::{CommandExt, ExitStatusExt},
    path::Path,
    process::{Command, ExitStatus},
    task::Poll,
};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, wait};
use tokio::signal::unix::{SignalKind, signal};

const FORWARDED: [Signal; 6] =
    [Signal::TERM, Signal::INT, Signal::HUP, Signal::QUIT, Signal::USR1, Signal::USR2];

/// Other programs may need to be process 1 themselves, as s6 does.
pub fn is_needed_for(command: &Command) -> bool {
    let program = Path::new(command.get_program()).file_name().unwrap_or_default();
    std::process::id() == 1 && (program == "node" || program == "bun")
}

/// Runs `command` to its end, passing signals on to it and reaping orphaned processes.
pub fn supervise(command: &mut Command) -> io::Result<ExitStatus> {
    tokio::runtime::Builder::new_current_thread().enable_io().build()?.block_on(async {
        let listen = |kind: Signal| Ok((kind, signal(SignalKind::from_raw(kind.as_raw()))?));
        let signals = FORWARDED.into_iter().chain([Signal::CHILD]).map(listen);
        let mut signals = signals.collect::<io::Result<Vec<_>>>()?;
        let child = spawn(command)?;
        loop {
            let received = std::future::poll_fn(|context| {
                let mut ready = signals.iter_mut().filter_map(|(kind, listener)| {
                    listener.poll_recv(context).is_ready().then_some(*kind)
                });
                ready.next().map_or(Poll::Pending, Poll::Ready)
            });
            match received.await {
                Signal::CHILD => {
                    while let Some((ended, status)) = wait(WaitOptions::NOHANG)? {
                        if ended == child {
                            return Ok(ExitStatus::from_raw(status.as_raw()));
                        }
                    }
                }
                other => kill_process(child, other)?,
            }
        }
    })
}

fn spawn(command: &mut Command) -> io::Result<Pid> {
    // A terminal sends Ctrl-C to a whole process group. In ours, the child would get it twice.
    let has_terminal = io::stdin().is_terminal();
    if has_terminal {
        command.process_group(0);
    }
    let child = Pid::from_child(&command.spawn()?);
    if has_terminal && rustix::termios::tcsetpgrp(io::stdin(), child).is_ok() {
        // It was stopped if it used the terminal before that.
        kill_process(child, Signal::CONT)?;
    }
    Ok(child)
}
