//! The clock. WebAssembly has none of its own, so there it is asked of the page.

#[cfg(target_family = "wasm")]
pub use self::browser::{Instant, time_of_day};
#[cfg(not(target_family = "wasm"))]
pub use std::time::Instant;

/// The date and the time.
#[cfg(not(target_family = "wasm"))]
pub fn time_of_day() -> std::time::SystemTime {
    std::time::SystemTime::now()
}

#[cfg(target_family = "wasm")]
#[expect(unsafe_code, reason = "an import has no safe declaration")]
mod browser {
    use std::ops::{Add, Sub};
    use std::time::{Duration, SystemTime};

    // SAFETY: an instance with an import of another type cannot be made.
    #[link(wasm_import_module = "skink")]
    unsafe extern "C" {
        /// Since 1970. It never goes back.
        safe fn seconds() -> f64;
    }

    /// Stands in for the standard library's, which panics here.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Instant(Duration);

    impl Instant {
        /// The present.
        pub fn now() -> Self {
            Self(Duration::from_secs_f64(seconds()))
        }

        /// The time since then.
        pub fn elapsed(&self) -> Duration {
            Self::now() - *self
        }
    }

    impl Add<Duration> for Instant {
        type Output = Self;

        fn add(self, time: Duration) -> Self {
            Self(self.0 + time)
        }
    }

    impl Sub for Instant {
        type Output = Duration;

        fn sub(self, earlier: Self) -> Duration {
            self.0.saturating_sub(earlier.0)
        }
    }

    /// The date and the time.
    pub fn time_of_day() -> SystemTime {
        SystemTime::UNIX_EPOCH + Instant::now().0
    }
}
