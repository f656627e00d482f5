//! The beacon tells another thread what the machine is doing, so that a time profile can sample it.
//!
//! The interpreter sets it at every instruction, the reducer at every rule, and native code whenever
//! it comes to another line of the source. That is one store, and needs no signals.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::layout::Site;

/// What a machine is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Activity {
    /// The instruction at this address, or its native code.
    Code(u32),
    /// The rule of a combinator or a primitive.
    Rule(Site),
    /// A poll, whose time is nearly all the collector's.
    Collector,
    /// The run waits for native code.
    Compiler,
    /// The host is printing, or reading input.
    Host,
    /// An observer is at work, which is no part of the run.
    Observer,
}

/// An address stands for itself, and the other activities follow the last.
const RULES: u32 = Site::LIMIT as u32;
const COLLECTOR: u32 = 2 * RULES + 1;
const COMPILER: u32 = COLLECTOR + 1;
const HOST: u32 = COMPILER + 1;
const OBSERVER: u32 = HOST + 1;

/// The latest activity of a machine that keeps a ledger.
#[derive(Clone, Debug, Default)]
pub struct Beacon(Arc<AtomicU32>);

impl Beacon {
    /// Says what comes next.
    #[inline(always)]
    pub fn set(&self, activity: Activity) {
        let number = match activity {
            Activity::Code(address) => address,
            Activity::Rule(Site(0)) => return,
            Activity::Rule(site) => RULES + site.0,
            Activity::Collector => COLLECTOR,
            Activity::Compiler => COMPILER,
            Activity::Host => HOST,
            Activity::Observer => OBSERVER,
        };
        self.0.store(number, Ordering::Relaxed);
    }

    /// Any thread may ask.
    pub fn get(&self) -> Activity {
        match self.0.load(Ordering::Relaxed) {
            address @ ..RULES => Activity::Code(address),
            COLLECTOR => Activity::Collector,
            COMPILER => Activity::Compiler,
            HOST => Activity::Host,
            OBSERVER => Activity::Observer,
            rule => Activity::Rule(Site(rule - RULES)),
        }
    }

    /// Shows one activity in the middle of another.
    #[cfg(feature = "native")]
    pub(crate) fn during(&self, activity: Activity, work: impl FnOnce()) {
        let interrupted = self.0.load(Ordering::Relaxed);
        self.set(activity);
        work();
        self.0.store(interrupted, Ordering::Relaxed);
    }

    /// Where native code stores an instruction's address.
    #[cfg(feature = "native")]
    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().expose_provenance()
    }
}
