//! Guards the handlers of signals against libraries that replace them.

/// Runs `action`, and then puts the handlers of SIGTERM and SIGABRT back exactly as they were.
///
/// METIS traps both, and restores them as handlers that work only once.
#[expect(unsafe_code, reason = "the boundary to the C library")]
pub fn keeping_handlers<T>(action: impl FnOnce() -> T) -> T {
    let handlers = [libc::SIGTERM, libc::SIGABRT].map(|signal| {
        let mut handler = std::mem::MaybeUninit::<libc::sigaction>::zeroed();
        // SAFETY: without a new action, this only writes the present one into `handler`.
        unsafe { libc::sigaction(signal, std::ptr::null(), handler.as_mut_ptr()) };
        (signal, handler)
    });
    let result = action();
    for (signal, handler) in handlers {
        // SAFETY: this is the action that the signal had before.
        unsafe { libc::sigaction(signal, handler.as_ptr(), std::ptr::null_mut()) };
    }
    result
}
