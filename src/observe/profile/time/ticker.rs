//! A thread that reads the machine's beacon a few thousand times a second.

use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use skink_machine::{Activity, Beacon};

const INTERVAL: Duration = Duration::from_micros(200);

/// What the machine was doing, and how long it had worked since the tick before.
pub(super) type Tick = (Activity, Duration);

/// Watches the thread that calls this, until the receiver is dropped. Where no thread can be started,
/// no tick ever comes.
pub(super) fn start(beacon: Beacon) -> Receiver<Tick> {
    let ((sender, receiver), clock) = (channel(), clock());
    let watch = move || {
        let mut before = clock();
        loop {
            thread::sleep(INTERVAL);
            let (activity, now) = (beacon.get(), clock());
            if sender.send((activity, now.saturating_sub(before))).is_err() {
                return;
            }
            before = now;
        }
    };
    _ = thread::Builder::new().name("skink-profile".into()).stack_size(64 << 10).spawn(watch);
    receiver
}

/// The processor time of the calling thread, which leaves out its waits for input and for a processor.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "no safe interface reads another thread's clock")]
fn clock() -> impl Fn() -> Duration + Send {
    let mut clock = libc::CLOCK_MONOTONIC;
    // SAFETY: the thread is this one, and the call only fills in the clock.
    unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &raw mut clock) };
    move || {
        // SAFETY: zeros are a valid time, and the call only fills it in, or fails if the thread has ended.
        let time = unsafe {
            let mut time: libc::timespec = std::mem::zeroed();
            libc::clock_gettime(clock, &raw mut time);
            time
        };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }
}

/// The clock starts when the ticker first reads it.
#[cfg(not(target_os = "linux"))]
fn clock() -> impl Fn() -> Duration + Send {
    let start = std::cell::LazyCell::new(skink_machine::clock::Instant::now);
    move || start.elapsed()
}
