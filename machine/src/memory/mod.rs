//! What is alive, when to collect it, and the records that a profile needs.

mod arithmetic;
mod collect;
mod inspect;
mod integers;
mod ledger;
mod pace;
mod policy;
mod profiling;
mod room;
mod roots;
mod selectors;
mod statics;

pub use self::arithmetic::{WorkingSpace, calculate};
pub(crate) use self::collect::selected_field;
pub use self::inspect::Activation;
pub(crate) use self::integers::BigIntegers;
pub use self::integers::small_operation;
pub use self::ledger::{Ledger, Purpose};
pub(crate) use self::pace::Pace;
pub(crate) use self::policy::Policy;
pub(crate) use self::roots::Held;
pub use self::roots::{Backtrace, Holder};
pub(crate) use self::statics::Statics;
pub use self::statics::{Definition, LambdaId, Mentions};
