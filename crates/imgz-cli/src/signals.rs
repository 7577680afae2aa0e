//! Ending on a signal without leaving anything behind, as xz does.

/// Has the signals that end a process remove unfinished outputs first. One that the parent ignores
/// stays ignored. A file size limit gives a write error, like a full disk. Call it before any thread
/// is started.
#[cfg(unix)]
pub fn clean_up_on_signals() {
    use nix::sys::signal::Signal::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
    use nix::sys::signal::{SigSet, raise};

    // Waiting for blocked signals leaves their inherited handling as it is, which a handler would not.
    let endings = SigSet::from_iter([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU]);
    if (endings | SIGXFSZ).thread_block().is_err() {
        return;
    }
    let waiter = std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
        while let Ok(signal) = endings.wait() {
            if !is_ignored(signal as u32) {
                imgz_disk::remove_unfinished();
                let _ = SigSet::from(signal).thread_unblock().and_then(|()| raise(signal));
                // A container's first process outlives its own signals.
                std::process::exit(128 + signal as i32);
            }
        }
    });
    if waiter.is_err() {
        let _ = endings.thread_unblock();
    }
}

/// Linux delivers an ignored signal to a thread that waits for it. Other systems drop it.
#[cfg(unix)]
fn is_ignored(signal: u32) -> bool {
    let status = std::fs::read("/proc/self/status").unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Elsewhere, the next run with `--resume` clears up.
#[cfg(not(unix))]
pub fn clean_up_on_signals() {}
