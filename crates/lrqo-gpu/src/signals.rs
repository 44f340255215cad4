//! Signals that would otherwise end the program before it has written its answer.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Tools such as `timeout` send one signal twice over, so a second Ctrl-C counts only after about this long.
const ECHO: Duration = Duration::from_millis(100);

/// A flag that is set once the run is asked to end. A second Ctrl-C ends the program at once.
pub fn interrupt_flag() -> io::Result<Arc<AtomicBool>> {
    let [interrupted, has_had_ctrl_c, is_impatient] = [(); 3].map(|()| Arc::new(AtomicBool::new(false)));
    flag::register_conditional_shutdown(SIGINT, 130, is_impatient.clone())?;
    flag::register(SIGINT, has_had_ctrl_c.clone())?;
    std::thread::Builder::new().spawn(move || {
        while !has_had_ctrl_c.load(Ordering::Relaxed) {
            std::thread::sleep(ECHO);
        }
        std::thread::sleep(ECHO);
        is_impatient.store(true, Ordering::SeqCst);
    })?;
    flag::register(SIGINT, interrupted.clone())?;
    flag::register(SIGTERM, interrupted.clone())?;
    // Under `nohup` the run is meant to outlive its terminal.
    #[cfg(unix)]
    if !is_ignored(libc::SIGHUP) {
        flag::register(libc::SIGHUP, interrupted.clone())?;
    }
    Ok(interrupted)
}

/// Makes a write past a limit on file size fail, as one to a full disk does, where it would end the program.
pub fn survive_a_file_size_limit() {
    // Without the handler the limit only keeps its usual effect.
    #[cfg(unix)]
    let _ = flag::register(libc::SIGXFSZ, Arc::default());
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only reads the present one.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
    }
}
