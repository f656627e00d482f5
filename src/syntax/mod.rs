//! Text to terms and back. Knows nothing of evaluation.

mod term;

pub(crate) use term::{Annotation, Binary, Binder, Kind, Name, Span, Store, Term, Unary};
