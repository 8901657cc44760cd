//! The signals that ask a run to save its work and stop.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::signal;

/// A flag that Ctrl-C, `kill` or a hang-up raises. A signal that is ignored, as under `nohup`,
/// stays so.
pub fn watch() -> Arc<AtomicBool> {
    // A program that embeds the commands keeps its signals.
    if let Some(flag) = discotex_solvers::interrupt::heeded() {
        return flag;
    }
    let raised = Arc::default();
    for signal in heeded() {
        // Without a handler a signal loses only what was done since the last checkpoint.
        let _ = signal_hook::flag::register(signal, Arc::clone(&raised));
    }
    raised
}

fn heeded() -> Vec<c_int> {
    #[cfg(target_os = "linux")]
    if let Some(ignored) = ignored() {
        let mut signals = vec![signal::SIGINT, signal::SIGTERM, signal::SIGHUP];
        signals.retain(|signal| ignored & (1 << (signal - 1)) == 0);
        return signals;
    }
    // Where the system does not say what is ignored, a hang-up is left as it was.
    vec![signal::SIGINT, signal::SIGTERM]
}

/// A mask in which bit n − 1 is set if signal n is ignored.
#[cfg(target_os = "linux")]
fn ignored() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}
